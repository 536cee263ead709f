"""Cancel, statement_timeout and terminate stop a call within 200 ms and leave no thread.

The 200 ms are counted as processor time, since the clock also counts the time that a busy machine
gives to others. The calls run on one worker, so the two are the same on an idle machine.
"""

import psycopg2
import pytest
from probes import cpu_seconds, in_background, threads, wait_for_workers, wait_until
from workloads import CENTRAL, CREATE_CROWD, FRONTIER, LONG_JOB, WESTFIELD

GRACE_SECONDS = 0.2
DAY = "'[2026-03-04 05:00, 2026-03-04 17:00)'"

# A single search on the sample is short, so some are repeated until they are stopped.
REPEATED = "SELECT count(*) FROM generate_series(1, 100000) i, LATERAL {}"
AGAIN = "options => jsonb_build_object('seed', i, 'max_minutes', 240)"
LONG_CALLS = {
    "accessibility": LONG_JOB,
    "accessibility to many": f"SELECT * FROM fare_accessibility('crowd', 90, 6, NULL, NULL, {DAY})",
    "matrix": f"SELECT count(*) FROM transit_matrix('crowd', 'grid', {DAY})",
    "reach": REPEATED.format(f"transit_reach({WESTFIELD}, 'crowd', {DAY}, {AGAIN})"),
    "pareto": REPEATED.format(f"transit_pareto({WESTFIELD}, {CENTRAL}, {DAY}, {AGAIN})"),
    "itineraries": REPEATED.format(f"transit_itineraries({WESTFIELD}, {CENTRAL}, {AGAIN})"),
    "isochrone": REPEATED.format(
        f"transit_isochrone({WESTFIELD}, '{{30,60,90}}', '{{1.5,2.5,3.5,6}}', {DAY}, {AGAIN})"
    ),
}


@pytest.fixture(scope="module")
def crowded(module_sample):
    module_sample.execute(CREATE_CROWD)
    return module_sample


@pytest.fixture
def caller(crowded):
    with crowded.session() as session:
        session.execute("SET farebox.max_threads = 1")
        session.execute(FRONTIER)
        yield session


def wait_for_work(pid, seconds):
    until = cpu_seconds(pid) + seconds
    wait_until(lambda: cpu_seconds(pid) >= until, "the call is under way")


def cpu_seconds_to_cancel(db, caller, statement, head_start):
    running = in_background(caller.error, statement)
    wait_for_work(caller.pid, head_start)
    db.execute("SELECT pg_cancel_backend(%s)", caller.pid)
    cancelled_at = cpu_seconds(caller.pid)
    assert running.result().sqlstate == "57014"
    spent = cpu_seconds(caller.pid) - cancelled_at
    print(f"cancelled after {head_start} s, and stopped {spent:.2f} s later")
    return spent


@pytest.mark.parametrize("head_start", [0.02, 0.15, 0.7])
@pytest.mark.parametrize("call", LONG_CALLS)
def test_cancel_stops_a_call_at_any_stage(crowded, caller, call, head_start):
    assert cpu_seconds_to_cancel(crowded, caller, LONG_CALLS[call], head_start) < GRACE_SECONDS

    wait_until(lambda: threads(caller.pid) == 1, "no worker is left")
    assert caller.rows(FRONTIER) == crowded.rows(FRONTIER)


@pytest.mark.parametrize("call", LONG_CALLS)
def test_statement_timeout_stops_a_call(caller, call):
    caller.execute("SET statement_timeout = '300ms'")
    started_at = cpu_seconds(caller.pid)

    error = caller.error(LONG_CALLS[call])

    assert error.message_primary == "canceling statement due to statement timeout"
    assert cpu_seconds(caller.pid) - started_at < 0.3 + GRACE_SECONDS
    wait_until(lambda: threads(caller.pid) == 1, "no worker is left")


@pytest.mark.parametrize("call", ["accessibility", "matrix", "isochrone"])
def test_terminate_ends_one_backend_and_no_other(cluster, crowded, caller, call):
    running = in_background(caller.execute, LONG_CALLS[call])
    wait_for_work(caller.pid, 0.4)

    crowded.execute("SELECT pg_terminate_backend(%s)", caller.pid)
    readings = [cpu_seconds(caller.pid)]
    wait_until(lambda: readings.append(cpu_seconds(caller.pid)) or not readings[-1], "it has gone")

    with pytest.raises(psycopg2.OperationalError):
        running.result()
    assert f"[{caller.pid}] FATAL:  terminating connection due to administrator" in cluster.log()
    spent = [reading for reading in readings if reading]
    assert not spent or spent[-1] - spent[0] < GRACE_SECONDS
    assert crowded.rows(FRONTIER)


def test_a_signal_that_asks_for_no_stop_leaves_the_call_running(crowded, caller):
    job = "SELECT * FROM fare_accessibility('grid', 45, 3.50)"
    running = in_background(caller.rows, job)
    wait_for_workers(caller.pid)

    crowded.execute("SELECT pg_reload_conf(), pg_log_backend_memory_contexts(%s)", caller.pid)

    assert running.result() == crowded.rows(job)


def test_a_long_call_does_not_hold_up_dropping_another_database(cluster, crowded, caller):
    """DROP DATABASE waits until every backend has answered a signal."""
    cluster.create_database("bystander", "template0").close()
    running = in_background(caller.error, LONG_JOB)
    wait_for_workers(caller.pid)

    cluster.drop_database("bystander")

    crowded.execute("SELECT pg_cancel_backend(%s)", caller.pid)
    assert running.result().sqlstate == "57014"


REAL_CITIES = {
    "streets": ["porto_alegre/bus.zip", "porto_alegre/streets.osm.pbf", "porto_alegre/fares.zip"],
    "a large tariff": ["feeds/yamanashi_2019.zip"],
}


@pytest.mark.parametrize("city", REAL_CITIES)
def test_cancel_stops_a_first_call_on_a_real_city(db, data, farebox, tmp_path, city):
    """A connection's first call maps the network, compiles the tariff and links the places."""
    flags = zip(("--gtfs", "--osm", "--fares"), REAL_CITIES[city], strict=False)
    inputs = [word for flag, file in flags for word in (flag, data / file)]
    farebox("build", *inputs, "--output", tmp_path / "network")
    farebox("load", tmp_path / "network", "--name", "city", "--db", db.conninfo)
    db.execute("""CREATE TABLE places AS SELECT seq * 10 + i AS id, geom, 1 AS jobs
                  FROM transit_stops(), generate_series(1, 10) i""")

    for head_start in (0.02, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.9):
        with db.session() as caller:
            caller.execute("SET farebox.max_threads = 1")
            job = "SELECT count(*) FROM transit_matrix('places', 'places')"
            assert cpu_seconds_to_cancel(db, caller, job, head_start) < GRACE_SECONDS, head_start
