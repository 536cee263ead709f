"""Loading, copying and dropping networks and tariffs."""

import shutil

import pytest
from harness import SAMPLE

from places import fares, pareto

PUBLISHED = ["1.50", "3.50", "6.00"]


def contents(db):
    """A digest of every stored table."""
    tables = db.column(
        "SELECT unnest(extconfig)::regclass::text FROM pg_extension WHERE extname = 'farebox'"
    )
    digest = "SELECT md5(string_agg(t::text, '' ORDER BY t::text)) FROM {} t"
    return {table: db.value(digest.format(table)) for table in tables}


def names(db):
    kinds = ("networks", "tariffs", "scenarios")
    return [db.column(f"SELECT name FROM farebox.{kind} ORDER BY 1") for kind in kinds]


@pytest.fixture
def dearer(tmp_path):
    """The sample's fares, with the express bus at 4.00."""
    folder = shutil.copytree(SAMPLE / "fares", tmp_path / "dearer")
    prices = folder / "prices.csv"
    prices.write_text(prices.read_text().replace("3.50", "4.00"))
    return folder


def test_load_makes_a_network_a_tariff_and_a_default_scenario(db, farebox, sample_network):
    output = farebox("load", sample_network, "--name", "it's", "--db", db.conninfo).stdout
    farebox("load", sample_network, "--name", "a second", "--db", db.conninfo)
    assert names(db) == [["a second", "it's"]] * 3
    assert db.value("SELECT name FROM farebox.default_scenario") == "it's"
    window = db.value("SELECT departure_window FROM farebox.scenarios WHERE name = 'it''s'")
    assert (window.lower.hour, window.upper.hour, window.lower.weekday() < 5) == (7, 9, True)
    assert f"{window.lower:%Y-%m-%d %H:%M}" in output
    assert fares(db) == fares(db, scenario="a second") == PUBLISHED


def test_the_server_loads_the_same_as_the_program(db, sample, cluster, sample_network):
    window = db.value(
        "SELECT transit_load_network('sample', %s)", str(cluster.share(sample_network))
    )
    assert window == db.value("SELECT departure_window FROM farebox.scenarios")
    assert contents(db) | {"farebox.networks": ""} == contents(sample) | {"farebox.networks": ""}
    assert pareto(db) == pareto(sample)


def test_replacing_must_be_asked_for_and_keeps_edited_settings(sample, farebox, sample_network):
    sample.execute("UPDATE farebox.scenarios SET max_fare = 4; UPDATE farebox.prices SET price = 1")
    before, load = contents(sample), ("load", sample_network, "--name", "sample")
    refusal = farebox(*load, "--db", sample.conninfo, check=False)
    assert (refusal.returncode, contents(sample)) == (1, before)
    assert 'network "sample" already exists' in refusal.stderr
    assert "--replace" in refusal.stderr

    farebox(*load, "--replace", "--db", sample.conninfo)
    assert fares(sample) == ["1.50", "3.50"]


def test_a_load_that_fails_late_changes_no_row(sample, farebox, sample_network):
    sample.execute("ALTER TABLE farebox.scenarios ADD CONSTRAINT closed CHECK (false) NOT VALID")
    before = contents(sample)
    arguments = ("--name", "sample", "--replace", "--db", sample.conninfo)
    assert "closed" in farebox("load", sample_network, *arguments, check=False).stderr
    assert contents(sample) == before


def test_a_database_without_the_extension_is_named(db, farebox, sample_network):
    db.execute("DROP EXTENSION farebox")
    failure = farebox("load", sample_network, "--name", "x", "--db", db.conninfo, check=False)
    assert db.name in failure.stderr
    assert "CREATE EXTENSION farebox CASCADE" in failure.stderr


def test_load_notes_can_be_queried(db, farebox, tmp_path):
    feed = shutil.copytree(SAMPLE / "gtfs", tmp_path / "feed")
    trips = (feed / "trips.txt").read_text().splitlines()
    (feed / "trips.txt").write_text("\n".join([*trips, trips[-1]]))
    farebox("build", "--gtfs", feed, "--output", tmp_path / "network")
    farebox("load", tmp_path / "network", "--name", "noted", "--db", db.conninfo)
    assert db.rows("SELECT network, feed, file, line FROM farebox.load_notes WHERE fault") == [
        ("noted", "feed", "trips.txt", len(trips) + 1)
    ]
    assert names(db) == [["noted"], [], ["noted"]]
    assert fares(db) == ["None"]


def test_load_fares_makes_a_tariff_and_a_scenario(sample, farebox, dearer):
    arguments = ("--network", "sample", "--name", "dearer", "--db", sample.conninfo)
    assert "notice:" not in farebox("load-fares", dearer, *arguments).stderr
    assert fares(sample, scenario="dearer") == ["1.50", "4.00", "6.00"]
    assert fares(sample) == PUBLISHED

    assert "--replace" in farebox("load-fares", SAMPLE / "fares", *arguments, check=False).stderr
    farebox("load-fares", SAMPLE / "fares", *arguments, "--replace")
    assert fares(sample, scenario="dearer") == PUBLISHED


def test_load_fares_names_a_bad_row_or_network_and_changes_nothing(sample, farebox, dearer):
    before, arguments = contents(sample), ("--name", "x", "--db", sample.conninfo)
    failure = farebox("load-fares", dearer, "--network", "simple", *arguments, check=False)
    assert 'network "simple" does not exist' in failure.stderr
    with (dearer / "discounts.csv").open("a") as file:
        file.write("pass,local,free\n")
    failure = farebox("load-fares", dearer, "--network", "sample", *arguments, check=False)
    assert all(word in failure.stderr for word in ("discounts.csv", "line 7", "pass"))
    assert contents(sample) == before


def test_a_copy_has_the_settings_of_its_source_and_prices_of_its_own(sample):
    sample.execute("UPDATE farebox.scenarios SET percentile = 90")
    sample.execute("SELECT fare_copy_tariff('sample', 'copy')")
    assert pareto(sample, scenario="copy") == pareto(sample)
    sample.execute("UPDATE farebox.prices SET price = 2 WHERE tariff = 'copy' AND fare = 'express'")
    assert fares(sample, scenario="copy") == ["1.50", "2.00", "6.00"]
    assert fares(sample) == PUBLISHED
    assert sample.error("SELECT fare_copy_tariff('sample', 'copy')").sqlstate == "42710"
    assert sample.error("SELECT fare_copy_tariff('simple', 'x')").sqlstate == "42704"


@pytest.mark.parametrize(
    "row", ["'simple', 'x', 1, NULL", "'sample', 'x', 1, 'pass'"], ids=["tariff", "ticket"]
)
def test_a_row_cannot_refer_to_what_is_not_there(sample, row):
    error = sample.error(f"INSERT INTO farebox.prices (tariff, fare, price, ticket) VALUES ({row})")
    assert error.sqlstate == "23503"


def test_the_default_scenario_can_be_changed(sample):
    sample.execute("""
        INSERT INTO farebox.scenarios (name, network) VALUES ('time only', 'sample');
        UPDATE farebox.default_scenario SET name = 'time only'
    """)
    assert fares(sample) == ["None"]
    sample.execute("DELETE FROM farebox.scenarios WHERE name = 'time only'")
    assert fares(sample) == PUBLISHED


def test_dropping_a_tariff(sample):
    sample.execute("""
        SELECT fare_copy_tariff('sample', 'copy');
        INSERT INTO farebox.scenarios (name, network, tariff) VALUES ('mine', 'sample', 'copy')
    """)
    error = sample.error("SELECT fare_drop_tariff('copy')")
    assert (error.sqlstate, error.message_primary[-4:]) == ("2BP01", "mine")
    sample.execute("SELECT fare_drop_tariff('copy', cascade => true), fare_drop_tariff('sample')")
    assert names(sample) == [["sample"], [], ["sample"]]
    assert fares(sample) == ["None"]


def test_dropping_a_network_leaves_other_tariffs(sample):
    sample.execute("SELECT fare_copy_tariff('sample', 'copy')")
    assert sample.error("SELECT transit_drop_network('sample')").sqlstate == "2BP01"
    sample.execute("SELECT transit_drop_network('sample', cascade => true)")
    assert names(sample) == [[], ["copy"], []]
    sample.execute("SELECT fare_drop_tariff('copy')")
    assert set(contents(sample).values()) == {None}


def test_the_extension_and_postgis_may_be_in_any_schema(db, farebox, sample_network):
    db.execute("""
        DROP EXTENSION postgis CASCADE;
        CREATE SCHEMA "G is"; CREATE SCHEMA "Tran sit";
        CREATE EXTENSION postgis SCHEMA "G is"; CREATE EXTENSION farebox SCHEMA "Tran sit"
    """)
    farebox("load", sample_network, "--name", "sample", "--db", db.conninfo)
    db.execute("""
        CREATE TABLE spots AS
        SELECT 1 AS id, "G is".ST_Transform("G is".ST_Point(-70, 40, 4326), 3857) AS geom, 5 AS jobs
    """)
    query = """SELECT accessibility FROM "Tran sit".fare_accessibility('spots', '{9}', '{1}')"""
    assert db.value(query) == 5
