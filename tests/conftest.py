"""Fixtures for tests against a server. docs/development.md describes them."""

import itertools
import re
from contextlib import contextmanager

import harness
import pytest

CRASH = re.compile(r"was terminated by (signal|exception)|PANIC:|terminating any other active")

database_numbers = itertools.count(1)


@contextmanager
def database_from(cluster, template):
    """A copy of a template. Fails afterwards if any backend crashed meanwhile."""
    log_start = len(cluster.log())
    with cluster.create_database(f"test_{next(database_numbers)}", template) as database:
        yield database
    log = cluster.log()[log_start:]
    if crash := CRASH.search(log):
        cluster.stop("immediate")
        cluster.start()
        pytest.fail(f"a backend crashed:\n{log[max(0, crash.start() - 1000) :][:3000]}")
    cluster.drop_database(database.name)


@pytest.fixture(scope="session")
def cluster():
    """The server that the tests share. A test that stops or kills one makes its own."""
    with harness.Cluster.temporary() as running:
        yield running


@pytest.fixture(scope="session")
def empty_template(cluster):
    cluster.create_database("empty_template").close()
    return "empty_template"


@pytest.fixture(scope="session")
def sample_network(tmp_path_factory):
    """The bundled sample's network file."""
    return harness.build_sample(tmp_path_factory.mktemp("sample") / "sample.farebox")


@pytest.fixture(scope="session")
def sample_template(cluster, empty_template, sample_network):
    with cluster.create_database("sample_template", empty_template) as database:
        harness.load_sample(database, sample_network)
    return "sample_template"


@pytest.fixture
def db(cluster, empty_template):
    """A fresh database with the extension and nothing loaded."""
    with database_from(cluster, empty_template) as database:
        yield database


@pytest.fixture(scope="module")
def module_db(cluster, empty_template):
    """Like `db`, but one for all tests of a file: for a city that is slow to load."""
    with database_from(cluster, empty_template) as database:
        yield database


@pytest.fixture
def sample(cluster, sample_template):
    """A fresh database with the network, tariff and scenario `sample` and the table `grid`."""
    with database_from(cluster, sample_template) as database:
        yield database


@pytest.fixture(scope="module")
def module_sample(cluster, sample_template):
    """Like `sample`, but one for all tests of a file: for tests that change nothing."""
    with database_from(cluster, sample_template) as database:
        yield database


@pytest.fixture(scope="session")
def farebox():
    """Runs the program: `farebox("inspect", path).stdout`. Pass `check=False` to let it fail."""
    return harness.farebox


@pytest.fixture(scope="session")
def data():
    """The folder of real feeds and maps."""
    return harness.real_data() or pytest.skip("real data: FAREBOX_DATA is not set")
