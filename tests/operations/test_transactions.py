"""Loading, replacing and dropping are atomic, whatever interrupts them."""

import os
import signal
import subprocess

import harness
import pytest
from harness.build import clean_environment
from probes import cache_files, in_background, wait_for_lock, wait_for_workers, wait_until
from workloads import FRONTIER, MAIN_JOB, WESTFIELD, stored_rows

REPLACE = "SELECT transit_load_network('sample', %s, replace => true)"


@pytest.fixture
def other_path(cluster, other_network):
    return str(cluster.share(other_network))


def test_a_load_is_seen_by_others_only_once_committed(db, other_path):
    reader = db.session()
    db.execute("BEGIN")
    db.execute("SELECT transit_load_network('sample', %s)", other_path)

    assert db.rows(FRONTIER)
    assert reader.error(FRONTIER).message_hint
    db.execute("COMMIT")
    assert reader.rows(FRONTIER) == db.rows(FRONTIER)


def test_a_replacement_blocks_no_reader_and_can_be_rolled_back(sample, other_path):
    reader = sample.session()
    reader.execute("SET lock_timeout = '1ms'")
    old, before = sample.rows(FRONTIER), stored_rows(sample)

    sample.execute("BEGIN")
    sample.execute(REPLACE, other_path)
    assert sample.rows(FRONTIER) != old
    assert reader.rows(FRONTIER) == old
    sample.execute("ROLLBACK")

    assert sample.rows(FRONTIER) == old
    assert stored_rows(sample) == before


def test_a_drop_blocks_no_reader_and_can_be_rolled_back(sample):
    old = sample.rows(FRONTIER)

    sample.execute("BEGIN; SELECT transit_drop_network('sample')")
    assert sample.session().rows(FRONTIER) == old
    sample.execute("ROLLBACK")
    assert sample.rows(FRONTIER) == old

    sample.session().execute("SELECT transit_drop_network('sample')")
    assert sample.error(FRONTIER).message_hint
    assert set(stored_rows(sample).values()) == {None}


@pytest.mark.parametrize("change", ["replace", "drop"])
def test_a_running_call_finishes_on_the_network_that_it_started_with(sample, other_path, change):
    job = "SELECT * FROM fare_accessibility('grid', 40, 3.50)"
    old = sample.rows(job)
    reader = sample.session()
    running = in_background(reader.rows, job)
    wait_for_workers(reader.pid)

    os.kill(reader.pid, signal.SIGSTOP)
    try:
        if change == "replace":
            sample.execute(REPLACE, other_path)
            assert sample.rows(job) != old
        else:
            sample.execute("SELECT transit_drop_network('sample')")
        assert not running.done()
    finally:
        os.kill(reader.pid, signal.SIGCONT)

    assert running.result() == old


def test_every_call_of_one_statement_uses_the_same_network(cluster, sample, other_path):
    """Even a backend that first needs the network after it has been replaced and swept."""
    old = sample.rows(MAIN_JOB)
    reader = sample.session(application_name="reader")
    sample.execute("SELECT pg_advisory_lock(1)")
    running = in_background(
        reader.rows,
        """SELECT a.* FROM (SELECT 45 AS minutes FROM pg_advisory_lock(1) OFFSET 0) waited,
                           fare_accessibility('grid', waited.minutes, 2.50) a""",
    )
    wait_for_lock(sample, "reader")

    sample.execute(REPLACE, other_path)
    sample.execute("UPDATE farebox.prices SET price = price * 2")
    sample.execute("SELECT pg_advisory_unlock(1)")

    assert running.result() == old
    assert reader.rows(MAIN_JOB) == sample.rows(MAIN_JOB) != old


def test_repeatable_read_keeps_the_old_network(sample, other_path):
    reach = f"SELECT * FROM transit_reach({WESTFIELD}, 'grid')"
    old = sample.rows(reach)
    reader = sample.session()
    reader.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")

    sample.execute(REPLACE, other_path)

    assert reader.rows(reach) == old
    reader.execute("COMMIT")
    assert reader.rows(reach) == sample.rows(reach) != old


def test_two_replacements_at_once_leave_one_of_them_whole(
    cluster, sample, sample_network, other_path
):
    old = sample.rows(FRONTIER)
    second = sample.session(application_name="second")
    sample.execute("BEGIN")
    sample.execute(REPLACE, other_path)
    waiting = in_background(second.execute, REPLACE, str(cluster.share(sample_network)))
    wait_for_lock(sample.session(), "second")

    sample.execute("COMMIT")
    waiting.result()

    assert sample.rows(FRONTIER) == old


def start_a_load_and_hold_it(db, network):
    """A replacement that has stored its image and its tariff, and waits to write its scenario."""
    holder = db.session()
    holder.execute("BEGIN; LOCK farebox.scenarios IN SHARE MODE")
    arguments = ("load", network, "--name", "sample", "--replace", "--db", db.conninfo)
    loader = subprocess.Popen(
        [harness.Build.staged().program, *arguments],
        env=clean_environment(),
        stderr=subprocess.DEVNULL,
    )
    backend = wait_for_lock(db, "farebox")
    written = "SELECT backend_xid FROM pg_stat_activity WHERE pid = %s"
    assert db.value(written, backend)
    return loader, backend, holder


@pytest.mark.parametrize("victim", ["program", "backend"])
def test_a_load_that_is_killed_midway_changes_nothing(sample, other_network, victim):
    old, before = sample.rows(FRONTIER), stored_rows(sample)
    loader, backend, holder = start_a_load_and_hold_it(sample, other_network)

    if victim == "program":
        loader.kill()
    else:
        sample.execute("SELECT pg_terminate_backend(%s)", backend)
    assert loader.wait() != 0
    holder.execute("COMMIT")
    alive = "SELECT 1 FROM pg_stat_activity WHERE pid = %s"
    wait_until(lambda: not sample.rows(alive, backend), "the load's backend has gone")

    assert stored_rows(sample) == before
    assert sample.session().rows(FRONTIER) == old


def test_a_server_that_is_killed_during_a_load_recovers_the_old_state(
    own_cluster, sample_network, other_network
):
    with own_cluster.create_database("city") as db:
        harness.load_sample(db, sample_network)
        old, before = db.rows(FRONTIER), stored_rows(db)
        loader, backend, _ = start_a_load_and_hold_it(db, other_network)
        # Its uncommitted rows are then on disk, for recovery to disregard.
        db.execute("CHECKPOINT")

        own_cluster.stop("immediate")

        assert loader.wait() != 0
    own_cluster.start()
    assert "was not properly shut down" in own_cluster.log()
    with own_cluster.connect("city") as db:
        assert stored_rows(db) == before
        assert db.rows(FRONTIER) == old
        assert len(cache_files(own_cluster)) == 1


def test_the_cache_file_of_a_replaced_or_dropped_network_is_removed(cluster, sample, other_path):
    sample.execute(FRONTIER)
    (old,) = cache_files(cluster, sample)

    sample.execute(REPLACE, other_path)
    sample.execute(FRONTIER)
    (new,) = cache_files(cluster, sample)
    assert new != old

    sample.execute("SELECT transit_drop_network('sample')")
    assert cache_files(cluster, sample) == []


def test_what_a_rolled_back_load_or_a_dropped_database_left_goes_with_the_next_change(
    cluster, sample, sample_template, other_path
):
    with cluster.create_database("short_lived", sample_template) as short_lived:
        short_lived.execute(FRONTIER)
        (orphan,) = cache_files(cluster, short_lived)
    cluster.drop_database("short_lived")
    sample.execute("BEGIN")
    sample.execute(f"{REPLACE}; {FRONTIER}", other_path)
    sample.execute("ROLLBACK")

    sample.execute("SELECT transit_drop_network('sample')")

    assert cache_files(cluster, sample) == []
    assert not orphan.exists()
