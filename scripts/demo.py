"""`make demo` and `make demo-stop`: the main job on the bundled sample, in a private cluster."""

import argparse
import os
import secrets
import sys
import textwrap
from pathlib import Path

from harness import ROOT, SAMPLE, Build, Cluster, CommandFailed, Database, farebox
from harness.cluster import SUPERUSER, server_account
from harness.sample import SAMPLE_INPUTS

DATABASE = "farebox"
PORT = 28432  # or any free one, if this is taken

FRONTIER = """\
SELECT fare, round(minutes::numeric, 1) AS minutes, rides, routes
FROM transit_pareto(ST_Point(-70.08, 40.0, 4326), ST_Point(-70.0, 40.0, 4326));"""

ACCESSIBILITY = """\
SELECT a.fare_cutoff AS budget,
       round(sum(a.accessibility * g.population) / sum(g.population)) AS average_resident,
       round(sum(a.accessibility * g.low_income) / sum(g.low_income)) AS low_income_resident
FROM fare_accessibility('grid', ARRAY[45], ARRAY[1.50, 2.50, 3.50, 6.00]) a
JOIN grid g ON g.id::text = a.id
GROUP BY budget ORDER BY budget;"""


class Demo:
    """The cluster is outside the checkout, which the server's account may be unable to read.
    `home` has a link to it, the password and the network file."""

    def __init__(self, home: Path) -> None:
        self.home = home
        self.link = home / "cluster"
        self.password_file = home / "password"
        self.network = home / "sample.farebox"

    def existing_cluster(self) -> Cluster | None:
        if not (self.link / "data" / "PG_VERSION").exists():
            return None
        directory = self.link.resolve()
        # Once the directory has been removed, anybody may make another with its name.
        account = server_account()
        if directory.stat().st_uid != (account.pw_uid if account else os.geteuid()):
            return None
        return Cluster(directory)

    def new_cluster(self) -> Cluster:
        cluster = Cluster.in_new_directory("farebox-demo-", "/var/tmp")
        try:
            cluster.initialise()
        except BaseException:
            cluster.remove()
            raise
        self.home.mkdir(parents=True, exist_ok=True)
        self.link.unlink(missing_ok=True)
        self.link.symlink_to(cluster.directory)
        return cluster

    def password(self) -> str:
        if not self.password_file.exists():
            self.password_file.touch(mode=0o600)
            self.password_file.write_text(secrets.token_hex(8))
        return self.password_file.read_text()

    def start(self) -> None:
        cluster = self.existing_cluster() or self.new_cluster()
        heading(f"Starting a private PostgreSQL in {cluster.directory}")
        cluster.stop()
        cluster.install(Build.staged())
        cluster.listen_on_loopback(PORT)
        cluster.start()
        with cluster.connect() as server:
            server.execute(f"ALTER ROLE {SUPERUSER} PASSWORD %s", self.password())
            if not server.rows("SELECT 1 FROM pg_database WHERE datname = %s", DATABASE):
                server.execute(f"CREATE DATABASE {DATABASE}")

        with cluster.connect(DATABASE) as db:
            self.load(db)
            show(db, "Westfield to Central: what each fare buys", FRONTIER)
            show(db, "Jobs within 45 minutes, by budget", ACCESSIBILITY)

        url = f"postgresql://{SUPERUSER}:{self.password()}@127.0.0.1:{cluster.port}/{DATABASE}"
        heading("The server is running, and only this machine can reach it")
        print(f"Connect:  psql {url}")
        print(f"QGIS:     host 127.0.0.1, port {cluster.port}, database {DATABASE},", end=" ")
        print(f"user {SUPERUSER}, password {self.password()}")
        print(f"Program:  {Build.staged().program}")
        print("Stop:     make demo-stop")

    def load(self, db: Database) -> None:
        heading("Building and loading Faremouth, an invented city")
        db.execute("CREATE EXTENSION IF NOT EXISTS farebox CASCADE")
        db.execute("ALTER EXTENSION farebox UPDATE")
        shown = {"stdout": None, "stderr": None}
        farebox("build", *SAMPLE_INPUTS, "--output", self.network, **shown)
        farebox("load", self.network, "--name", "sample", "--replace", "--db", db.conninfo, **shown)
        if db.value("SELECT to_regclass('grid')") is None:
            db.psql("--single-transaction", "-f", SAMPLE / "grid.sql")

    def stop(self) -> None:
        cluster = self.existing_cluster()
        if cluster is None or not cluster.is_running():
            print("The demo is not running.")
            return
        cluster.stop()
        print("Stopped. `make demo` starts it again with your tables kept.")
        print(f"To remove it for good: rm -r {cluster.directory}")


def heading(text: str) -> None:
    print(f"\n== {text}\n", flush=True)


def show(db: Database, title: str, query: str) -> None:
    heading(title)
    print(textwrap.indent(query, "    "), end="\n\n")
    print(db.psql("-P", "footer=off", "-c", query).stdout.rstrip())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["start", "stop"])
    action = parser.parse_args().action
    demo = Demo(Path(os.environ.get("FAREBOX_DEMO", ROOT / "target" / "demo")))
    try:
        demo.start() if action == "start" else demo.stop()
    except CommandFailed as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
