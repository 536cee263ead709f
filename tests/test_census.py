"""Two cities, from the files as published to accessibility by wage group."""

import csv
import gzip
import json
import zipfile

import pytest
from harness import run

BY_WAGE = """
    SELECT wage, sum(people) AS people, equity_mean(accessibility, people) AS mean,
        equity_percentile(accessibility, people, 50) AS median
    FROM {places} p JOIN {access} a ON a.id = p.geoid,
        LATERAL (VALUES ('1 low', ce01), ('2 middle', ce02), ('3 high', ce03)) w (wage, people)
    GROUP BY wage ORDER BY wage
"""
WAGES = ["CE01", "CE02", "CE03"]


def read_lodes(path):
    with gzip.open(path, "rt") as file:
        return list(csv.DictReader(file))


def load_network(db, farebox, folder, *inputs):
    farebox("build", *inputs, "--output", folder / "network")
    farebox("load", folder / "network", "--name", "city", "--db", db.conninfo)


def assert_table(db, places, access, lodes, place_of):
    """The table by wage equals one worked out here from the file and each place's accessibility."""
    table = db.rows(BY_WAGE.format(places=places, access=access))
    reached = dict(db.rows(f"SELECT id, accessibility FROM {access}"))
    inside = [(reached[place_of(row)], row) for row in lodes if place_of(row) in reached]
    for found, wage in zip(table, WAGES, strict=True):
        assert found.people == sum(int(row[wage]) for _, row in inside)
        people = sorted(v for v, row in inside if v is not None for _ in range(int(row[wage])))
        assert found.mean == pytest.approx(sum(people) / len(people))
        assert found.median == people[(len(people) - 1) // 2]
    return table


def test_detroit_by_block_group_with_fares(db, farebox, data, tmp_path):
    folder = data / "detroit"
    wac = folder / "mi_wac_S000_JT00_2017.csv.gz"
    load_network(db, farebox, tmp_path, "--gtfs", folder / "bus.zip")
    farebox("load-lodes", wac, "--table", "wac", "--db", db.conninfo)
    features = json.loads((folder / "block_groups.geojson").read_text())["features"]
    db.execute(
        """
        CREATE TABLE block_groups AS
        SELECT geoid, geom, sum(jobs) AS jobs,
            sum(ce01) AS ce01, sum(ce02) AS ce02, sum(ce03) AS ce03
        FROM (
            SELECT right(f #>> '{properties, GEO_ID}', 12), ST_GeomFromGeoJSON(f -> 'geometry')
            FROM jsonb_array_elements(%s) f
        ) shapes (geoid, geom)
        LEFT JOIN (SELECT left(geoid, 12) AS geoid, jobs, ce01, ce02, ce03 FROM wac) w USING (geoid)
        GROUP BY geoid, geom;

        CREATE TABLE access AS SELECT * FROM fare_accessibility(
            'block_groups', '{60}', '{0, 1.50, 1.75}',
            departure_window => '[2018-09-05 07:00, 2018-09-05 07:30)'
        )
        """,
        json.dumps(features),
    )
    lodes, means = read_lodes(wac), []
    assert db.value("SELECT sum(jobs) FROM wac") == sum(int(row["C000"]) for row in lodes)
    # Only workplaces are given for Detroit, so workers are counted where they work.
    for fare in ("0", "1.50", "1.75"):
        db.execute(f"CREATE OR REPLACE VIEW at AS SELECT * FROM access WHERE fare_cutoff = {fare}")
        table = assert_table(db, "block_groups", "at", lodes, lambda row: row["w_geocode"][:12])
        means.append([row.mean for row in table])
    # One ride costs 1.50, and a ride with transfers 1.75.
    for walking, one_ride, with_transfers in zip(*means, strict=True):
        assert 0 < walking < one_ride < with_transfers


def test_washington_by_block_with_streets(db, farebox, data, tmp_path):
    folder = data / "washington"
    inputs = ("--gtfs", folder / "rail.zip", "--osm", folder / "streets.osm.pbf")
    load_network(db, farebox, tmp_path, *inputs)
    with zipfile.ZipFile(folder / "lodes_and_blocks.zip") as archive:
        archive.extractall(tmp_path)
    (wac,), (rac,), (tiger,) = (tmp_path.rglob(end) for end in ("*wac*.gz", "*rac*.gz", "*.shp"))
    farebox("load-lodes", wac, "--table", "wac", "--db", db.conninfo)
    farebox("load-lodes", rac, "--table", "rac", "--db", db.conninfo)
    db.psql(input=run("shp2pgsql", "-D", "-s", "4269", tiger, "tiger").stdout)
    db.execute("""
        CREATE TABLE blocks AS
        SELECT geoid, geom, jobs, rac.ce01, rac.ce02, rac.ce03
        FROM (SELECT geoid20 AS geoid, geom FROM tiger) t
        LEFT JOIN wac USING (geoid) LEFT JOIN rac USING (geoid);

        CREATE TABLE access AS SELECT * FROM fare_accessibility(
            'blocks', 45, NULL, departure_window => '[2026-05-20 07:00, 2026-05-20 07:30)'
        );
        SELECT farebox_create_grid('grid', NULL, 500, 'hexagon', 'blocks', '{jobs}')
    """)
    jobs = sum(int(row["C000"]) for row in read_lodes(wac))
    assert db.value("SELECT sum(jobs) FROM blocks") == jobs
    assert db.value("SELECT sum(jobs) FROM grid") == pytest.approx(jobs, rel=1e-12)

    table = assert_table(db, "blocks", "access", read_lodes(rac), lambda row: row["h_geocode"])
    assert all(0 < row.mean < jobs for row in table)
    # The map covers part of the city; blocks beyond it are unknown, which is not the same as 0.
    assert (
        0
        < db.value("SELECT count(accessibility) FROM access")
        < db.value("SELECT count(*) FROM blocks")
    )
