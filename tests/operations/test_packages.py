"""The main job runs from what `make demo`, `make install` and `make package` deliver.

All three take the build that the other tests use, so nothing is compiled again.
"""

import os
import re
import sys
import tarfile

import harness
import pytest
from harness.build import pg_config
from psycopg2 import OperationalError
from workloads import MAIN_JOB

PROFILE = os.environ.get("FAREBOX_PROFILE", "dev")
SCRIPTS = harness.ROOT / "scripts"


def main_job(program, extension, sample, folder):
    """Builds, loads and routes with the given files alone, in a folder outside the checkout."""
    inputs = ("--gtfs", "gtfs", "--osm", "streets.osm", "--fares", "fares")
    harness.run(program, "build", *inputs, "--output", folder / "city.farebox", cwd=sample)
    build = harness.Build(program, extension)
    with harness.Cluster.temporary(build=build) as cluster, cluster.create_database("city") as db:
        where = ("--name", "sample", "--db", db.conninfo)
        harness.run(program, "load", "city.farebox", *where, cwd=folder)
        db.psql("-f", sample / "grid.sql")
        return db.rows(MAIN_JOB)


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    harness.run(SCRIPTS / "package", PROFILE, folder)
    return folder


def test_the_main_job_runs_from_the_debian_package(packages, sample, tmp_path):
    (package,) = packages.glob("*.deb")
    root = tmp_path / "root"
    harness.run("dpkg-deb", "--extract", package, root)
    (examples,) = root.glob("usr/share/doc/*/examples/sample")

    rows = main_job(root / "usr/bin/farebox", root, examples, tmp_path)

    assert rows == sample.rows(MAIN_JOB)
    depends = harness.run("dpkg-deb", "--field", package, "Depends").stdout
    assert re.search(r"postgresql-\d+-postgis-3, .*libc6.*libpq5", depends)
    for completion in ("completions/farebox", "_farebox", "farebox.fish"):
        (file,) = (root / "usr/share").rglob(completion)
        assert "load-fares" in file.read_text()


def test_the_source_archive_has_all_that_a_build_reads(packages, tmp_path):
    (archive,) = packages.glob("farebox-*.tar.gz")
    with tarfile.open(archive) as files:
        files.extractall(tmp_path)
    (source,) = tmp_path.iterdir()
    assert not (source / "target").exists()

    harness.run(source / "scripts/cargo", "tree", "--workspace", "--locked")
    binaries = harness.ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
    harness.run(source / "scripts/stage", PROFILE, binaries / PROFILE.replace("dev", "debug"))

    def scripts(root):
        return {file.name: file.read_text() for file in root.rglob("farebox--*.sql")}

    assert scripts(source / "target") == scripts(harness.Build.staged().extension)


def test_the_main_job_runs_from_an_installation_which_uninstall_removes(sample, tmp_path):
    root = tmp_path / "root"
    where = {"DESTDIR": str(root), "PREFIX": "/opt/farebox"}
    harness.run(SCRIPTS / "install", PROFILE, env=where)
    assert (root / pg_config("pkglibdir").lstrip("/") / "farebox.so").exists()

    rows = main_job(root / "opt/farebox/bin/farebox", root, harness.SAMPLE, tmp_path)

    assert rows == sample.rows(MAIN_JOB)
    harness.run(SCRIPTS / "install", "--remove", env=where)
    assert [file for file in root.rglob("*") if file.is_file()] == []


def test_the_demo_runs_twice_keeps_the_users_tables_and_stops(tmp_path):
    def demo(action):
        script = SCRIPTS / "demo.py"
        return harness.run(
            sys.executable, script, action, env={"FAREBOX_DEMO": str(tmp_path)}
        ).stdout

    def address(output):
        return re.search(r"psql (\S+@127\.0\.0\.1:\S+)", output)[1]

    try:
        first = demo("start")
        for expected in ("invented", "1.50", "{Rail}", "low_income_resident", "make demo-stop"):
            assert expected in first
        with harness.Database(address(first)) as db:
            assert db.value("SHOW listen_addresses") == "127.0.0.1"
            db.execute("CREATE TABLE mine AS SELECT 1")
            with pytest.raises(OperationalError, match="password"):
                db.session(password="another")

        second = demo("start")
        with harness.Database(address(second)) as db:
            assert db.value("TABLE mine") == 1

        assert "Stopped" in demo("stop")
        assert not harness.Cluster((tmp_path / "cluster").resolve()).is_running()
        assert "not running" in demo("stop")
    finally:
        if (tmp_path / "cluster").exists():
            harness.Cluster((tmp_path / "cluster").resolve()).remove()
