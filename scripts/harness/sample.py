"""The bundled sample: an invented city."""

import tempfile
from pathlib import Path

from .build import ROOT, farebox
from .database import Database

SAMPLE = ROOT / "examples" / "sample"
SAMPLE_INPUTS = (
    *("--gtfs", SAMPLE / "gtfs"),
    *("--osm", SAMPLE / "streets.osm"),
    *("--fares", SAMPLE / "fares"),
)


def build_sample(output: Path) -> Path:
    farebox("build", *SAMPLE_INPUTS, "--output", output)
    return output


def load_sample(db: Database, network: Path | None = None) -> None:
    """Makes the network, tariff and scenario `sample`, and the table `grid`."""
    with tempfile.TemporaryDirectory() as folder:
        network = network or build_sample(Path(folder) / "sample.farebox")
        farebox("load", network, "--name", "sample", "--db", db.conninfo)
    db.psql("-f", SAMPLE / "grid.sql")
