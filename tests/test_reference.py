"""The reference has every function, table, column, option, command and flag."""

import re

from harness import ROOT

DOCS = ROOT / "docs"
REFERENCE = "\n".join(page.read_text() for page in sorted(DOCS.glob("reference/*.md")))
ENTRIES = dict(re.findall(r"^## ([^\n]*)\n(.*?)(?=^##? |\Z)", REFERENCE, re.M | re.S))
COMMON_ARGUMENTS = {"departure_window", "scenario", "options"}
FUNCTIONS = """
    SELECT proname AS name, coalesce(proargnames, '{}') AS arguments_and_columns,
        obj_description(p.oid, 'pg_proc') AS comment
    FROM pg_proc p
    JOIN pg_depend d ON d.classid = 'pg_proc'::regclass AND d.objid = p.oid AND deptype = 'e'
    JOIN pg_extension e ON e.oid = d.refobjid AND extname = 'farebox'
"""


def undescribed(entry, names):
    return [name for name in names if f"`{name}`" not in ENTRIES[entry]]


def test_every_function_has_a_comment(module_db):
    assert [f.name for f in module_db.rows(FUNCTIONS) if not f.comment] == []


def test_every_public_function_has_an_entry_with_its_arguments_and_columns(module_db):
    public = [f for f in module_db.rows(FUNCTIONS) if not (f.comment or "").startswith("Internal")]
    assert {f.name for f in public} == {name for name in ENTRIES if re.fullmatch(r"\w+", name)}
    index = (DOCS / "reference.md").read_text()
    for function in public:
        names = set(function.arguments_and_columns) - COMMON_ARGUMENTS
        assert undescribed(function.name, names) == [], function.name
        assert f"`{function.name}`" in index


def test_every_table_is_described(module_db):
    tariff_tables = module_db.column("SELECT name FROM farebox.tariff_tables")
    for table, columns in module_db.rows("""
        SELECT table_name, array_agg(column_name::text) FROM information_schema.columns
        WHERE table_schema = 'farebox' GROUP BY table_name
    """):
        if f"farebox.{table}" in ENTRIES:
            assert undescribed(f"farebox.{table}", columns) == [], table
        elif table in tariff_tables:
            assert undescribed("farebox.tariffs", [table]) == []
        else:
            assert f"`farebox.{table}`" in REFERENCE, table


def test_every_option_is_described(module_sample):
    error = module_sample.error(
        """SELECT transit_snap('SRID=4326;POINT(-70 40)', NULL, '{"x": 1}')"""
    )
    options = re.findall(r"\w+", error.message_hint.partition(":")[2])
    assert "shard" in options
    assert undescribed("farebox.scenarios", options) == []


def test_every_command_has_an_entry_with_its_flags(farebox):
    commands = set(re.findall(r"^  ([a-z-]+)  ", farebox("--help").stdout, re.M)) - {"help"}
    assert {f"farebox {c}" for c in commands} == {e for e in ENTRIES if e.startswith("farebox ")}
    for command in commands:
        flags = set(re.findall(r"--[a-z-]+", farebox(command, "--help").stdout)) - {"--help"}
        described = set(re.findall(r"`(--[a-z-]+)`", ENTRIES[f"farebox {command}"]))
        assert described == flags, command
