"""Fixtures for the tests of what an administrator relies on."""

import csv
import itertools
import shutil

import harness
import pytest
from workloads import CREATE_FEW

role_numbers = itertools.count(1)


@pytest.fixture
def city(sample):
    """The sample, with the table `few`."""
    sample.execute(CREATE_FEW)
    return sample


@pytest.fixture(scope="session")
def other_network(tmp_path_factory):
    """The sample without the trips of its express buses, so that its answers differ."""
    folder = tmp_path_factory.mktemp("other")
    feed = shutil.copytree(harness.SAMPLE / "gtfs", folder / "gtfs")
    with (feed / "trips.txt").open() as file:
        express = {row["trip_id"] for row in csv.DictReader(file) if row["route_id"][0] == "X"}
    for table in feed.iterdir():
        header, *rows = csv.reader(table.read_text().splitlines())
        if "trip_id" in header:
            kept = [row for row in rows if row[header.index("trip_id")] not in express]
            with table.open("w", newline="") as file:
                csv.writer(file).writerows([header, *kept])
    network = folder / "other.farebox"
    rest = ("--osm", harness.SAMPLE / "streets.osm", "--fares", harness.SAMPLE / "fares")
    harness.farebox("build", "--gtfs", feed, *rest, "--output", network)
    return network


@pytest.fixture
def new_role():
    """`new_role(db, "farebox_admin")` connects as a new role that is in the given ones."""

    def connect(db, *memberships):
        name = f"role_{next(role_numbers)}"
        db.execute(f"CREATE ROLE {name} LOGIN")
        for membership in memberships:
            db.execute(f"GRANT {membership} TO {name}")
        session = db.session(user=name)
        session.role = name
        return session

    return connect


@pytest.fixture
def own_cluster():
    """A server that the test may stop, kill or reconfigure."""
    with harness.Cluster.temporary() as cluster:
        yield cluster
