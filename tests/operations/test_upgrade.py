"""The SQL interface changes only with an upgrade script, and every released version upgrades."""

import shutil
import tomllib

import harness
import interface
import pytest
from workloads import FRONTIER

RELEASED = sorted(interface.VERSIONS.glob("farebox--*.sql"))


def upgrade_faults(cluster, old_script):
    """How a database that is upgraded from an install script differs from a new one."""
    old_version = old_script.stem.removeprefix("farebox--")
    (control,) = cluster.extension.rglob("farebox.control")
    with cluster.create_database("new") as new:
        current, wanted = interface.version(new), set(interface.definition(new))
        promised = set(interface.interface(new))
    shutil.copy(old_script, control.parent)
    cluster.give_to_server(cluster.extension)

    with cluster.create_database("old", "template0") as old:
        old.execute("CREATE EXTENSION farebox VERSION %s CASCADE", old_version)
        withdrawn = set(interface.interface(old)) - promised
        old.execute("ALTER EXTENSION farebox UPDATE TO %s", current)
        found = set(interface.definition(old))
    return sorted(
        [f"withdrawn: {line}" for line in withdrawn]
        + [f"only after an upgrade: {line}" for line in found - wanted]
        + [f"only in a new database: {line}" for line in wanted - found]
    )


def test_the_interface_is_the_recorded_one(db):
    recorded = interface.record_file(interface.version(db)).read_text().splitlines()

    assert interface.interface(db) == recorded, "If the change is meant, run `make interface`."


def test_the_extension_and_the_program_have_one_version(db, farebox):
    workspace = tomllib.loads((harness.ROOT / "Cargo.toml").read_text())["workspace"]

    assert interface.version(db) == workspace["package"]["version"]
    assert farebox("--version").stdout.split() == ["farebox", interface.version(db)]


@pytest.mark.skipif(not RELEASED, reason="no version has been released yet")
def test_each_released_version_upgrades_to_just_what_a_new_database_has():
    for script in RELEASED:
        with harness.Cluster.temporary() as cluster:
            assert upgrade_faults(cluster, script) == [], script.name


ADDITION = "ALTER TABLE farebox.scenarios ADD COLUMN invented integer;"
NEW_BODY = """CREATE OR REPLACE FUNCTION fare_copy_tariff(source text, target text) RETURNS void
              LANGUAGE sql AS '';"""
REMOVAL = "DROP FUNCTION transit_snap;"


def invent_next_version(cluster, folder, change, upgrade):
    """Installs a version "next" beside the present one, and returns the present one's script."""
    (control,) = cluster.extension.rglob("farebox.control")
    version = tomllib.loads(control.read_text())["default_version"]
    script = control.with_name(f"farebox--{version}.sql")
    control.write_text(control.read_text().replace(f"'{version}'", "'next'"))
    control.with_name("farebox--next.sql").write_text(script.read_text() + change)
    control.with_name(f"farebox--{version}--next.sql").write_text(upgrade)
    cluster.give_to_server(cluster.extension)
    shutil.copy(script, folder)
    return folder / script.name


@pytest.mark.parametrize(
    ("change", "upgrade", "fault"),
    [
        (ADDITION, "", "only in a new database: column farebox.scenarios.invented"),
        (NEW_BODY, "", "only in a new database: CREATE OR REPLACE FUNCTION public.fare_copy"),
        (REMOVAL, REMOVAL, "withdrawn: function transit_snap"),
    ],
    ids=["column", "body", "removal"],
)
def test_that_check_notices_a_faulty_version(own_cluster, tmp_path, change, upgrade, fault):
    script = invent_next_version(own_cluster, tmp_path, change, upgrade)

    assert any(line.startswith(fault) for line in upgrade_faults(own_cluster, script))


def test_an_upgrade_keeps_networks_and_views(own_cluster, tmp_path, sample_network):
    with own_cluster.create_database("city") as db:
        harness.load_sample(db, sample_network)
        db.execute(f"CREATE VIEW frontier AS {FRONTIER}")
        before = db.rows("TABLE frontier")
        script = invent_next_version(own_cluster, tmp_path, NEW_BODY, NEW_BODY)

        db.execute("ALTER EXTENSION farebox UPDATE")

        assert interface.version(db) == "next"
        assert db.rows("TABLE frontier") == before
    assert upgrade_faults(own_cluster, script) == []


def test_dropping_the_extension_leaves_nothing_in_the_way_of_creating_it(sample):
    sample.execute(FRONTIER)

    sample.execute("DROP EXTENSION farebox")
    assert sample.value("SELECT to_regnamespace('farebox')") is None

    sample.execute("CREATE EXTENSION farebox")
    assert sample.error(FRONTIER).message_hint
    sample.execute("DROP TABLE grid")
    harness.load_sample(sample)
    assert sample.rows(FRONTIER)
