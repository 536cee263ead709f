"""transit_fare, and the functions that show what is loaded."""

import csv
import json
from datetime import date

import pytest
from harness import SAMPLE

from places import CENTRAL, FAR_AWAY


@pytest.fixture(scope="module")
def db(module_sample):
    return module_sample


def gtfs(name):
    with (SAMPLE / "gtfs" / f"{name}.txt").open() as file:
        return list(csv.DictReader(file))


def ride(route, start, end, board, alight):
    times = {"board": f"2026-03-04 {board}", "alight": f"2026-03-04 {alight}"}
    return {"route": route, "from": start, "to": end} | times


def price(db, *rides):
    return db.rows("SELECT * FROM transit_fare(%s)", json.dumps(rides))


BUS = ride("1", "westfield_bus", "central_bus", "07:00", "07:40")


def test_each_ride_has_its_charge_total_and_rule(db):
    rows = price(db, BUS, ride("Blue", "central_blue", "hospital_blue", "07:45", "07:55"))
    assert [(row.ride, str(row.charge), str(row.total)) for row in rows] == [
        (1, "1.50", "1.50"),
        (2, "1.00", "2.50"),
    ]
    assert "local" in rows[0].rule
    assert "subway" in rows[1].rule


def test_a_ticket_runs_out(db):
    late = ride("Blue", "central_blue", "hospital_blue", "09:01", "09:10")
    assert str(price(db, BUS, late)[-1].total) == "4.00"
    in_time = late | {"board": "2026-03-04T14:00:00Z"}
    assert str(price(db, BUS, in_time)[-1].total) == "2.50"


def test_stations_stand_for_their_platforms(db):
    red = ride("Red", "university_red", "central", "07:00", "07:10")
    blue = ride("gtfs:Blue", "central", "gtfs:hospital_blue", "07:15", "07:25")
    assert [str(row.total) for row in price(db, red, blue)] == ["2.50", "2.50"]


def test_no_rides_have_no_rows(db):
    assert price(db) == []


def test_the_stops_between_are_those_of_the_trip_at_that_time(db, farebox, tmp_path):
    """Two trips of one route link A to Z, the second through another zone."""
    feed = {
        "agency": "agency_name,agency_url,agency_timezone\nA,http://example.org,UTC",
        "routes": "route_id,route_type\nR,3",
        "calendar_dates": "service_id,date,exception_type\nS,20260304,1",
        "stops": "stop_id,stop_lon,stop_lat,zone_id\nA,1,1,in\nB,1.1,1,out\nZ,1.2,1,in",
        "trips": "trip_id,route_id,service_id\ndirect,R,S\nround,R,S",
        "stop_times": "trip_id,stop_id,stop_sequence,arrival_time,departure_time\n"
        "direct,A,1,07:00,07:00\ndirect,Z,2,07:20,07:20\n"
        "round,A,1,08:00,08:00\nround,B,2,08:10,08:10\nround,Z,3,08:20,08:20",
        "fare_attributes": "fare_id,price,currency_type,transfers\none,1,EUR,0\ntwo,2,EUR,0",
        "fare_rules": "fare_id,contains_id\none,in\ntwo,in\ntwo,out",
    }
    for name, text in feed.items():
        (tmp_path / f"{name}.txt").write_text(text)
    farebox("build", "--gtfs", tmp_path, "--output", tmp_path / "network")
    farebox("load", tmp_path / "network", "--name", "zones", "--db", db.conninfo)

    def total(*stops_and_times):
        rides = json.dumps([ride("R", *stops_and_times)])
        return db.value("SELECT total FROM transit_fare(%s, 'zones')", rides)

    assert total("A", "Z", "07:00", "07:20") == 1
    assert total("A", "Z", "08:00", "08:20") == 2
    assert total("Z", "A", "08:00", "08:20") == 1


@pytest.mark.parametrize(
    ("rides", "sqlstate", "message"),
    [
        (BUS, "22023", "rides must be a JSON list"),
        ([BUS | {"route": "9"}], "42704", 'ride 1: the network has no route with id "9"'),
        ([BUS, BUS | {"to": "x"}], "42704", 'ride 2: the network has no stop with id "x"'),
        ([{"route": "1"}], "22023", 'ride 1: "from" is missing'),
        ([BUS | {"board": "07:00"}], "22023", 'ride 1: "board" must be an ISO date and time'),
        ([BUS | {"alight": "2026-03-04 06:00"}], "22023", "ride 1: it ends before it is boarded"),
        ([BUS, BUS], "22023", "ride 2: it is boarded before the ride before it ends"),
        ([BUS] * 100, "54000", "there are 100 rides"),
    ],
)
def test_a_bad_ride_is_named(db, rides, sqlstate, message):
    error = db.error("SELECT transit_fare(%s)", json.dumps(rides))
    assert (error.sqlstate, error.message_primary[: len(message)]) == (sqlstate, message)
    assert error.message_hint


def test_a_price_needs_a_tariff(db):
    error = db.error(
        """SELECT transit_fare(%s, options => '{"tariff": null}')""", json.dumps([BUS])
    )
    assert error.message_primary == "the scenario has no tariff"


def test_snap_gives_the_place_on_the_street_and_the_way_there(db):
    point = f"ST_Translate({CENTRAL}, 0.0005, 0.0003)"
    row = db.row(f"""
        SELECT meters, ST_DistanceSphere(geom, {point}) AS measured,
            (SELECT meters FROM transit_snap(s.geom)) AS again
        FROM transit_snap(ST_Transform({point}, 3857)) s
    """)
    assert 1 < row.meters < 110
    assert row.meters == pytest.approx(row.measured, abs=0.1)
    assert row.again < 0.1


@pytest.mark.parametrize("point", [FAR_AWAY, "NULL", "'POINT EMPTY'"])
def test_snap_gives_null_off_the_network(db, point):
    assert db.rows(f"SELECT * FROM transit_snap({point})") == [(None, None)]


def test_stops_are_those_of_the_feed(db):
    rows = db.rows("SELECT *, ST_X(geom) AS lon FROM transit_stops()")
    assert {(row.id, row.name, row.lon) for row in rows} == {
        (stop["stop_id"], stop["stop_name"], float(stop["stop_lon"])) for stop in gtfs("stops")
    }
    stops = {row.id: row for row in rows}
    assert (stops["central_red"].parent_station, stops["central_red"].routes) == (
        "central",
        ["Red"],
    )
    assert {"Red", "Blue"} <= set(stops["central"].routes)
    assert stops["westfield_rail"].zone == "3"


def test_routes_are_those_of_the_feed_and_pass_their_stops(db):
    rows = db.rows("SELECT *, GeometryType(geom) AS shape FROM transit_routes('sample')")
    assert {(row.id, row.route_type) for row in rows} == {
        (route["route_id"], int(route["route_type"])) for route in gtfs("routes")
    }
    assert {row.mode for row in rows} == {"bus", "subway", "rail"}
    assert {row.shape for row in rows} == {"MULTILINESTRING"}
    assert db.value("""
        SELECT bool_and(ST_DWithin(r.geom, s.geom, 0.001))
        FROM transit_routes() r JOIN transit_stops() s ON r.id = ANY (s.routes)
    """)


def test_service_days_have_fewer_trips_at_the_weekend(db):
    trips = dict(db.rows("SELECT * FROM transit_service_days()"))
    assert (min(trips).year, max(trips).year) == (2026, 2035)
    assert trips[date(2026, 3, 4)] > trips[date(2026, 3, 8)] > 0
