"""Measures speed and memory on real cities, and prints Markdown tables: `make bench`."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import builds
import porto_alegre
import regions
from harness import ROOT, Cluster, real_data, run
from measure import heading

CITIES = {
    "porto-alegre": porto_alegre.run,
    "boston": regions.boston,
    "fortaleza": regions.fortaleza,
}
PARTS = [*CITIES, "builds", "tariffs"]
CAFEIN = "cafein==0.29.0"


def tariffs(data: Path) -> None:
    print("\n## Tariffs, in the engine alone, from 40 stops to all stops\n", flush=True)
    profile = os.environ.get("FAREBOX_PROFILE", "dev")
    target = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
    program = target / ("debug" if profile == "dev" else profile) / "farebox-bench"
    subprocess.run([program, data], cwd=ROOT, check=True)


def cafein(data: Path, scratch: Path) -> None:
    print(f"\nInstalling {CAFEIN} into {scratch}", file=sys.stderr)
    python = scratch / "cafein" / "bin" / "python"
    run(sys.executable, "-m", "venv", scratch / "cafein")
    run(python, "-m", "pip", "install", "--no-compile", CAFEIN)
    heading("Porto Alegre in cafein, one origin, one thread", "Rows")
    command = [python, ROOT / "bench" / "with_cafein.py", data / "porto_alegre"]
    subprocess.run(command, env={**os.environ, "RAYON_NUM_THREADS": "1"}, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="*", choices=PARTS, default=PARTS, help="the parts to run")
    parser.add_argument("--cafein", action="store_true", help=f"also install and run {CAFEIN}")
    arguments = parser.parse_args()
    data = real_data() or sys.exit("Set FAREBOX_DATA to the folder of real feeds and maps.")

    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{model[1] if model else 'Unknown processor'}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as folder, Cluster.temporary() as cluster:
        scratch = Path(folder)
        for name, measure in CITIES.items():
            if name in arguments.only:
                with cluster.create_database(name.replace("-", "_")) as db:
                    measure(db, data, scratch)
        if "builds" in arguments.only:
            builds.run(data, scratch)
        if "tariffs" in arguments.only:
            tariffs(data)
        if arguments.cafein:
            cafein(data, scratch)


if __name__ == "__main__":
    main()
