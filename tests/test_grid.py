"""farebox_create_grid and farebox_add_counts."""

import math

import pytest

AREA = "ST_MakeEnvelope(-70.03, 39.98, -69.97, 40.02, 4326)"


def utm(wkt):
    """Metres east and north of a point in UTM zone 19."""
    return f"ST_Translate(ST_GeomFromText('{wkt}', 32619), 400000, 4400000)"


def box(west, east):
    return utm(f"POLYGON(({west} 0, {east} 0, {east} 100, {west} 100, {west} 0))")


def shared_out(db, *features):
    """The counts of (geometry, count) features in three cells of 100 m in a row."""
    cells = ", ".join(f"({n}, {box(100 * n, 100 * n + 100)})" for n in range(3))
    rows = ", ".join(f"({geom}, {count})" for geom, count in features)
    db.execute(f"""
        CREATE TABLE cells (id, geom) AS VALUES {cells};
        CREATE TABLE source (geom, jobs) AS VALUES {rows};
        SELECT farebox_add_counts('cells', 'source', '{{jobs}}')
    """)
    return pytest.approx(db.column("SELECT jobs FROM cells ORDER BY id"), abs=1e-3)


@pytest.mark.parametrize("srid", [4326, 3857, 2249])
@pytest.mark.parametrize(("shape", "area"), [("square", 1), ("hexagon", math.sqrt(3) / 2)])
def test_cells_have_their_size_in_metres_and_tile_the_area(db, srid, shape, area):
    db.execute(f"SELECT farebox_create_grid('g', ST_Transform({AREA}, {srid}), 500, '{shape}')")
    found = db.row(f"""
        SELECT min(ST_Area(geom::geography)) AS smallest, max(ST_Area(geom::geography)) AS largest,
            ST_Covers(ST_Buffer(ST_Union(geom), 1e-9), {AREA}) AS covers,
            sum(ST_Area(geom)) / ST_Area(ST_Union(geom)) AS overlap,
            bool_and(ST_DWithin(geom, {AREA}, 1e-4)) AS near, count(*) = max(id) AS numbered
        FROM g
    """)
    assert (found.smallest, found.largest) == pytest.approx([500**2 * area] * 2, rel=1e-4)
    assert found.overlap == pytest.approx(1)
    assert found.covers and found.near and found.numbered


@pytest.mark.parametrize("shape", ["square", "hexagon"])
def test_one_call_keeps_the_totals_of_its_source(db, shape):
    db.execute(f"""
        CREATE SCHEMA "My Data";
        CREATE VIEW "My Data"."Zones" AS
        SELECT geom::geography AS shape, 100 * path[1] AS "Jobs", 0.5 AS homes
        FROM ST_Dump(ST_VoronoiPolygons(ST_GeneratePoints({AREA}, 30, 1)));
        SELECT farebox_create_grid('"My Data"."Grid"', NULL, 700, '{shape}',
            '"My Data"."Zones"', '{{Jobs, homes}}')
    """)
    totals = db.row('SELECT sum("Jobs"), sum(homes) FROM "My Data"."Grid"')
    assert totals == pytest.approx((100 * 30 * 31 / 2, 15), rel=1e-12)
    assert "left out" not in "".join(db.take_notices())


def test_a_polygon_is_shared_by_area_in_whatever_projection(db):
    feature = (f"ST_Transform({box(50, 250)}, 4326)", 40)
    assert shared_out(db, feature, (box(0, 10), "NULL")) == [10, 20, 10]


def test_a_point_on_a_border_is_counted_once(db):
    points = (utm("POINT(100 50)"), 8), (utm("MULTIPOINT(10 10, 210 10, 220 10)"), 30)
    assert shared_out(db, *points) == [14, 4, 20]


def test_an_invalid_or_flat_polygon_keeps_its_count(db):
    bow_tie = utm("POLYGON((0 0, 200 100, 200 0, 0 100, 0 0))")
    flat = utm("POLYGON((210 10, 220 10, 230 10, 210 10))")
    assert shared_out(db, (bow_tie, 10), (flat, 7)) == [5, 5, 7]


def test_what_lies_outside_is_left_out_with_a_warning(db):
    features = (box(200, 600), 40), (utm("POINT(900 0)"), 5), ("NULL", 1)
    assert shared_out(db, *features) == [0, 0, 10]
    assert "left out of cells: 36.00 of 46.00 jobs" in db.take_notices()[-1]


def test_a_polygon_in_degrees_is_shared_by_its_true_area(db):
    db.execute("""
        CREATE TABLE bands AS SELECT y, ST_MakeEnvelope(0, y, 1, y + 1, 4326) AS geom
        FROM generate_series(60, 61) y;
        CREATE TABLE county AS SELECT ST_MakeEnvelope(0, 60, 1, 62, 4326) AS geom, 1000 AS jobs;
        SELECT farebox_add_counts('bands', 'county', '{jobs}')
    """)
    sines = [math.sin(math.radians(y)) for y in (60, 61, 62)]
    southern = 1000 * (sines[1] - sines[0]) / (sines[2] - sines[0])
    assert db.value("SELECT jobs FROM bands WHERE y = 60") == pytest.approx(southern)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"NULL, {AREA}, 500", "not a name"),
        (f"'a.b.c', {AREA}, 500", "not a name"),
        (f"'points', {AREA}, 500", "already exists"),
        ("'g', NULL, 500", "NULL or empty"),
        ("'g', 'SRID=4326;POLYGON EMPTY', 500", "NULL or empty"),
        ("'g', ST_MakeEnvelope(0, 0, 1, 1), 500", "SRID 0"),
        ("'g', ST_MakeEnvelope(0, 0, 500000, 400000, 4326), 500", "cannot cover"),
        ("'g', ST_Point('NaN', 0, 4326), 500", "cannot cover"),
        ("'g', ST_Point(179.9999, 0, 4326), 500, 'hexagon'", "longitude 180"),
        (f"'g', {AREA}, NULL", "cell_meters is NULL"),
        (f"'g', {AREA}, 'NaN'", "cell_meters is NaN"),
        (f"'g', {AREA}, 0.003", "cell_meters is 0.003"),
        (f"'g', {AREA}, 1", "more than 20000000"),
        (f"'g', {AREA}, 500, 'round'", "unknown shape"),
        (f"'g', {AREA}, 500, counts => '{{jobs}}'", "takes a target, a source"),
        (f"'g', {AREA}, 500, 'square', 'points', '{{work}}'", 'column "work" does not exist'),
        (f"'g', {AREA}, 500, 'square', 'points', '{{id}}'", "already exists"),
        (f"'g', {AREA}, 500, 'square', 'points', '{{jobs}}'", '"jobs" of points has'),
        (f"'g', {AREA}, 500, 'square', 'pg_class', '{{relpages}}'", "no geometry column"),
    ],
)
def test_bad_arguments_are_named_and_leave_no_table(module_db, arguments, message):
    module_db.execute("""
        CREATE TABLE IF NOT EXISTS points AS
        SELECT 1 AS id, ST_Point(-70, 40, 4326) AS geom, 'NaN'::float8 AS jobs
    """)
    assert message in module_db.error(f"SELECT farebox_create_grid({arguments})").message_primary
    assert module_db.value("SELECT to_regclass('g')") is None
