"""CPU time, wall time and peak memory of a query or a program, and the table that shows them."""

import os
import re
import subprocess
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness import Database


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    megabytes: float

    def each_of(self, count: int) -> "Cost":
        return Cost(self.cpu / count, self.wall / count, self.megabytes)


def of_queries(db: Database, statements: Sequence[str], repeats: int = 1) -> Cost:
    """The sum of each statement's quickest of `repeats` passes, in the server process with all its
    threads. Other load on the machine only ever adds time.

    Memory is the peak less the pages shared with other processes, the network's among them.
    """
    # Linux's number for the CPU clock of another process.
    clock = (~db.pid << 3) | 2

    def timed(statement: str) -> tuple[float, float]:
        wall, cpu = time.perf_counter(), time.clock_gettime(clock)
        db.execute(statement)
        return time.perf_counter() - wall, time.clock_gettime(clock) - cpu

    passes = [[timed(statement) for statement in statements] for _ in range(repeats)]
    walls, cpus = zip(*map(min, zip(*passes, strict=True)), strict=True)
    status = Path(f"/proc/{db.pid}/status").read_text()
    kilobytes = {name: int(size) for name, size in re.findall(r"(\w+):\s+(\d+) kB", status)}
    private = kilobytes["VmHWM"] - kilobytes["RssFile"] - kilobytes["RssShmem"]
    return Cost(sum(cpus), sum(walls), private / 1024)


def of_program(*command: object) -> Cost:
    started = time.perf_counter()
    process = subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    wall = time.perf_counter() - started
    return Cost(usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024)


def connect(db: Database, threads: int) -> Database:
    """A new connection, so that its peak memory is that of one piece of work."""
    session = db.session()
    session.execute(f"SET farebox.max_threads = {threads}")
    return session


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.1f} s"
    return f"{seconds * 1000:.{2 if seconds < 0.01 else 1 if seconds < 0.1 else 0}f} ms"


def heading(title: str, *more_columns: str) -> None:
    print(f"\n## {title}\n")
    print_row(["Work", "CPU", "Wall", "Peak memory", *more_columns])
    print("|---" + "|--:" * (3 + len(more_columns)) + "|")


def report(work: str, cost: Cost, *more: str) -> None:
    print_row([work, duration(cost.cpu), duration(cost.wall), f"{cost.megabytes:.0f} MB", *more])


def print_row(cells: Iterable[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)
