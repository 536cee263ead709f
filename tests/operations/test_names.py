"""Names and text from feeds stay text, and no search_path changes a result."""

import harness
import pytest
from psycopg2.extensions import quote_ident
from workloads import CALLS, CENTRAL, CREATE_FEW, FRONTIER, WESTFIELD, answers

AWKWARD = [
    "x'); DROP TABLE grid; --",
    'x"; DROP TABLE grid; --',
    "$$ $1 %s %1$I \\ {a,b} ü",
]


@pytest.mark.parametrize("name", AWKWARD)
def test_table_and_column_names_stay_names(city, name):
    table, key, shape, jobs, budget = (f"{name}{end}" for end in ("", "k", "g", "j", "b"))
    t, k, g, j, b = (quote_ident(n, city.connection) for n in (table, key, shape, jobs, budget))
    city.execute(f"CREATE SCHEMA {t}")
    city.execute(
        f"CREATE TABLE {t}.{t} ({k}, {g}, {j}, {b}) AS SELECT id, geom, jobs, 2.5 FROM few"
    )

    rows = city.rows(
        """SELECT id, opportunity, accessibility FROM fare_accessibility(
               %s, 45, 9, ARRAY[%s], options => jsonb_build_object(
                   'id_column', %s, 'geom_column', %s, 'fare_cutoff_column', %s))""",
        *(f"{t}.{t}", jobs, key, shape, budget),
    )

    plain = city.rows("SELECT id, accessibility FROM fare_accessibility('few', 45, 2.5)")
    assert rows == [(row.id, jobs, row.accessibility) for row in plain]
    assert city.value("SELECT count(*) FROM grid")


@pytest.mark.parametrize("name", AWKWARD)
def test_network_tariff_and_scenario_names_stay_names(city, farebox, sample_network, name):
    where = ("--db", city.conninfo)
    farebox("load", sample_network, "--name", name, *where)
    farebox("load-fares", harness.SAMPLE / "fares", "--network", name, "--name", name * 2, *where)
    city.execute("SELECT fare_copy_tariff(%s, %s)", name, name * 3)

    for scenario in (name, name * 2, name * 3):
        assert city.rows(FRONTIER[:-1] + ", scenario => %s)", scenario) == city.rows(FRONTIER)
    assert name * 4 in city.error(FRONTIER[:-1] + ", scenario => %s)", name * 4).message_primary

    city.execute("SELECT transit_drop_network(%s, cascade => true)", name)
    assert city.column("SELECT name FROM farebox.scenarios") == ["sample"]
    assert city.value("SELECT count(*) FROM grid")


def test_a_name_is_not_a_path(cluster, db, farebox, sample_network):
    farebox("load", sample_network, "--name", "../../stray", "--db", db.conninfo)

    assert db.rows(FRONTIER)
    assert list(cluster.directory.rglob("stray*")) == []


def test_text_from_a_feed_comes_back_as_it_was(db, farebox, tmp_path):
    stop, route, other = AWKWARD
    tables = {
        "agency": [
            ("agency_name", "agency_url", "agency_timezone"),
            (other, "https://example.org", "UTC"),
        ],
        "stops": [
            ("stop_id", "stop_name", "stop_lon", "stop_lat"),
            (stop, other, -70.08, 40),
            ("end", "with \0 a zero byte", -70, 40),
        ],
        "routes": [("route_id", "route_short_name", "route_type"), (route, route, 3)],
        "calendar_dates": [("service_id", "date", "exception_type"), (other, 20260304, 1)],
        "trips": [("route_id", "service_id", "trip_id"), (route, other, "t"), (stop, other, "u")],
        "stop_times": [
            ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time"),
            ("t", 1, stop, "08:30:00", "08:30:00"),
            ("t", 2, "end", "08:40:00", "08:40:00"),
        ],
        "fare_attributes": [
            ("fare_id", "price", "currency_type", "payment_method", "transfers"),
            (stop, "2.00", "USD", 0, 0),
        ],
        "fare_rules": [("fare_id", "route_id"), (stop, route)],
    }
    feed = tmp_path / "feed"
    feed.mkdir()
    for name, rows in tables.items():
        text = "".join(
            ",".join('"' + str(field).replace('"', '""') + '"' for field in row) + "\n"
            for row in rows
        )
        (feed / f"{name}.txt").write_text(text)
    farebox("build", "--gtfs", feed, "--output", tmp_path / "network")
    farebox("load", tmp_path / "network", "--name", "awkward", "--db", db.conninfo)

    assert (stop, other) in db.rows("SELECT id, name FROM transit_stops()")
    assert db.rows("SELECT id, short_name FROM transit_routes()") == [(route, route)]
    window = "'[2026-03-04 08:00, 2026-03-04 08:10)'"
    frontier = f"SELECT fare, routes FROM transit_pareto({WESTFIELD}, {CENTRAL}, {window})"
    assert db.rows(frontier) == [(2, [route])]
    assert db.column("SELECT fare_id FROM farebox.gtfs_fare_attributes") == [stop]
    assert any("DROP TABLE" in note for note in db.column("SELECT message FROM farebox.load_notes"))


# A twin of every built-in and PostGIS function and operator, which fails when it is used, and an
# empty twin of every table.
CREATE_TWINS = """
CREATE SCHEMA twins;
DO $$
DECLARE
    original record;
BEGIN
    FOR original IN
        SELECT p.proname, oidvectortypes(p.proargtypes) AS types FROM pg_proc p
        WHERE NOT EXISTS (
            SELECT FROM pg_type t WHERE t.oid = ANY (p.proargtypes) AND t.typtype = 'p'
                AND t.typname NOT LIKE 'any_%'
        )
        GROUP BY 1, 2
    LOOP
        EXECUTE format(
            'CREATE FUNCTION twins.%I(%s) RETURNS boolean LANGUAGE plpgsql AS %L',
            original.proname, original.types,
            format('BEGIN RAISE %L; END', 'the twin of ' || original.proname || ' was called'));
    END LOOP;
    FOR original IN
        SELECT oprname, oprleft::regtype, oprright::regtype, proname
        FROM pg_operator JOIN pg_proc ON pg_proc.oid = oprcode
        WHERE oprkind = 'b' AND to_regprocedure(
            format('twins.%I(%s, %s)', proname, oprleft::regtype, oprright::regtype)) IS NOT NULL
    LOOP
        EXECUTE format(
            'CREATE OPERATOR twins.%s (LEFTARG = %s, RIGHTARG = %s, FUNCTION = twins.%I)',
            original.oprname, original.oprleft, original.oprright, original.proname);
    END LOOP;
    FOR original IN
        SELECT unnest('{text, float8, int4, int8, jsonb, geometry, geography, regclass, tsrange,
                        bytea, name, oid, pg_class, pg_attribute, pg_index, pg_extension, pg_type,
                        pg_namespace, networks, scenarios, tariffs, few, spatial_ref_sys}'::text[])
    LOOP
        EXECUTE format('CREATE TABLE twins.%1$I (); CREATE TEMP TABLE %1$I ()', original.unnest);
    END LOOP;
END
$$
"""


def test_a_search_path_full_of_twins_changes_nothing(cluster, city, farebox, sample_network):
    city.execute("ALTER TABLE few ALTER geom TYPE geometry")
    city.execute("UPDATE few SET geom = ST_Transform(geom, 32619)")
    expected = answers(city)
    misled = city.session()
    misled.execute(CREATE_TWINS)
    misled.execute("SET search_path = pg_temp, twins, pg_catalog")
    assert "twin" in misled.error("SELECT 1 = 1").message_primary

    assert answers(misled) == expected

    path = str(cluster.share(sample_network))
    misled.execute("SELECT public.transit_load_network('sample', %s, true)", path)
    misled.execute("SELECT public.fare_copy_tariff('sample', 'copy')")
    misled.execute("SELECT public.fare_drop_tariff('copy')")
    options = {"PGOPTIONS": "-c search_path=twins,pg_catalog"}
    farebox("load", sample_network, "--name", "second", "--db", city.conninfo, env=options)
    misled.execute("SELECT public.transit_drop_network('second')")
    assert answers(misled) == expected


@pytest.mark.parametrize(
    "setting",
    [
        "search_path = ''",
        "DateStyle = 'SQL, DMY'",
        "TimeZone = 'Asia/Kathmandu'",
        "IntervalStyle = 'sql_standard'",
        "extra_float_digits = -15",
        "bytea_output = 'escape'",
        "standard_conforming_strings = off",
        "array_nulls = off",
        "transform_null_equals = on",
        "quote_all_identifiers = on",
        "default_transaction_read_only = on",
    ],
)
def test_no_session_setting_changes_a_result(city, setting):
    unusual = city.session()
    unusual.execute(f"SET {setting}")
    # Held cursors keep the values, to be printed once the setting no longer affects that.
    for number, call in enumerate(CALLS.values()):
        unusual.execute(f"DECLARE c{number} CURSOR WITH HOLD FOR SELECT * FROM public.{call}")
    unusual.execute("RESET ALL")

    rows = {name: unusual.rows(f"FETCH ALL c{number}") for number, name in enumerate(CALLS)}

    assert rows == answers(city)


@pytest.mark.parametrize("schema", ["public", '"Fare box"', "farebox"])
def test_postgis_and_the_functions_may_be_in_any_schema(
    cluster, city, farebox, sample_network, schema
):
    with cluster.create_database("elsewhere", "template0") as db:
        try:
            db.execute(f"""
                CREATE SCHEMA "G.I.S"; CREATE EXTENSION postgis SCHEMA "G.I.S";
                CREATE SCHEMA IF NOT EXISTS {schema}; CREATE EXTENSION farebox SCHEMA {schema}""")
            farebox("load", sample_network, "--name", "sample", "--db", db.conninfo)
            db.execute('SET search_path = public, "G.I.S"')
            db.execute((harness.SAMPLE / "grid.sql").read_text())
            db.execute(CREATE_FEW)

            assert answers(db.session(), schema) == answers(city)
        finally:
            cluster.drop_database("elsewhere")
