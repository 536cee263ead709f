"""Sixteen pgbench connections route while calls are cancelled and the network is replaced."""

import itertools
import os
import signal
import time
from contextlib import suppress
from pathlib import Path
from statistics import mean

import harness
from harness.build import postgres_program
from probes import cache_files, in_background, private_megabytes, threads, wait_until
from workloads import CENTRAL, WESTFIELD

CLIENTS = 16
CALLS_PER_CLIENT = 60

# An answer comes with the network that its snapshot saw, so each can be checked. pgbench gives up
# a client whose statement fails, so a cancel is caught in SQL.
SETUP = f"""
UPDATE farebox.scenarios SET samples = 10, max_minutes = 60;
CREATE VIEW answer AS
SELECT (SELECT encode(checksum, 'hex') FROM farebox.networks) AS network, md5(concat(
    (SELECT array_agg(p) FROM transit_pareto({WESTFIELD}, {CENTRAL}) p),
    (SELECT array_agg(r) FROM transit_reach({WESTFIELD}, 'few') r),
    (SELECT array_agg(a) FROM fare_accessibility('few', 45, 3.50) a)
)) AS digest;
CREATE TABLE outcomes (LIKE answer);
CREATE FUNCTION attempt() RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    outcome answer;
BEGIN
    BEGIN
        SELECT * INTO outcome FROM answer;
        PERFORM pg_sleep(0.001);
    EXCEPTION WHEN query_canceled THEN
        outcome := ROW('cancelled', NULL);
    END;
    INSERT INTO outcomes SELECT outcome.*;
END
$$
"""


def cancel_if_searching(pid):
    """The backend is held still meanwhile, so the cancel cannot fall between two calls."""
    with suppress(ProcessLookupError, FileNotFoundError):
        os.kill(pid, signal.SIGSTOP)
        try:
            stat = Path(f"/proc/{pid}/stat")
            wait_until(lambda: stat.read_text().rpartition(") ")[2][0] in "TZ", "it has stopped")
            if threads(pid) > 1:
                os.kill(pid, signal.SIGINT)
        finally:
            os.kill(pid, signal.SIGCONT)


def test_pgbench_ends_with_no_crash_no_wrong_row_and_flat_memory(
    cluster, city, sample_network, other_network, tmp_path
):
    city.execute(SETUP)
    paths = itertools.cycle(str(cluster.share(file)) for file in (other_network, sample_network))

    def replace():
        city.execute("SELECT transit_load_network('sample', %s, true)", next(paths))

    expected = set()
    for _ in range(2):
        replace()
        expected.add(city.row("TABLE answer"))
    assert len({digest for _, digest in expected}) == 2

    script = tmp_path / "attempt.sql"
    script.write_text("SELECT attempt()")
    options = ("--no-vacuum", "-c", CLIENTS, "-t", CALLS_PER_CLIENT, "-f", script)
    pgbench = in_background(harness.run, postgres_program("pgbench"), *options, city.conninfo)
    clients = "SELECT pid FROM pg_stat_activity WHERE application_name = 'pgbench'"
    memory = []
    while not pgbench.done():
        pids = city.column(clients)
        if readings := [reading for reading in map(private_megabytes, pids) if reading]:
            memory.append((city.value("SELECT count(*) FROM outcomes"), mean(readings)))
        for pid in [pid for pid in pids if threads(pid) > 1][:2]:
            cancel_if_searching(pid)
        replace()
        time.sleep(0.05)

    total = CLIENTS * CALLS_PER_CLIENT
    assert f"processed: {total}/{total}" in pgbench.result().stdout
    assert set(city.rows("TABLE outcomes")) == {*expected, ("cancelled", None)}
    early = mean(size for done, size in memory if 0.25 < done / total <= 0.6)
    late = mean(size for done, size in memory if done / total > 0.6)
    print(f"{len(memory)} replacements; a backend's memory went from {early:.1f} to {late:.1f} MB")
    assert late - early < 1
    replace()
    city.execute("TABLE answer")
    assert len(cache_files(cluster, city)) == 1
