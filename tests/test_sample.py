"""The bundled sample is what its script writes, and shows what its README says."""

import sys
from decimal import Decimal

from harness import SAMPLE, run

WESTFIELD = "ST_Point(-70.08, 40, 4326)"
CENTRAL = "ST_Point(-70, 40, 4326)"
HOSPITAL = "ST_Point(-69.955, 40.024, 4326)"


def test_the_files_are_those_that_the_script_writes(tmp_path):
    run(sys.executable, SAMPLE / "generate.py", tmp_path)
    written = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert len(written) == 9
    for file in written:
        assert file.read_bytes() == (SAMPLE / file.relative_to(tmp_path)).read_bytes(), file.name


def test_the_build_finds_nothing_to_note(module_sample):
    assert module_sample.column("SELECT message FROM farebox.load_notes") == []


def test_paying_more_buys_time(module_sample):
    frontier = module_sample.rows(f"SELECT * FROM transit_pareto({WESTFIELD}, {CENTRAL})")
    direct = [(str(row.fare), row.routes) for row in frontier if row.rides == 1]
    assert direct == [("1.50", ["1"]), ("3.50", ["X1"]), ("6.00", ["Rail"])]
    assert frontier[-1].minutes < frontier[0].minutes - 15


def test_a_transfer_discount_changes_the_best_route(sample):
    best = f"""
        SELECT fare, routes FROM transit_pareto({WESTFIELD}, {HOSPITAL}) WHERE fare <= 3.50
        ORDER BY minutes LIMIT 1
    """
    assert sample.row(best) == (Decimal("3.50"), ["X1", "Blue"])
    sample.execute("DELETE FROM farebox.discounts")
    assert sample.row(best) == (Decimal("3.00"), ["1", "4"])


def test_the_river_is_crossed_on_foot_only_at_a_bridge(module_sample):
    def walk(lat, west):
        ends = f"ST_Point({west}, {lat}, 4326), ST_Point({west} + 0.01, {lat}, 4326)"
        options = '{"max_fare": 0, "max_walk_minutes": 120}'
        query = f"SELECT minutes FROM transit_pareto({ends}, options => %s)"
        return module_sample.value(query, options)

    assert walk(40, -69.9875) < 11
    assert walk(39.972, -69.9925) > 80
