"""`farebox build` on two cities, and on a feed made ten times as large."""

import csv
import io
import zipfile
from pathlib import Path

import porto_alegre
from harness import Build
from measure import Cost, heading, of_program, report

COPIED = ("stops.txt", "routes.txt", "trips.txt", "stop_times.txt", "shapes.txt")
IDS = ("stop_id", "route_id", "trip_id", "shape_id")


def build(scratch: Path, *arguments: object) -> Cost:
    command = (Build.staged().program, "build", *arguments, "--output", scratch / "built.farebox")
    return min((of_program(*command) for _ in range(2)), key=lambda cost: cost.cpu)


def side_by_side(feed: Path, copies: int, target: Path) -> Path:
    """An invented feed of `copies` cities, each a degree east of the one before."""
    with zipfile.ZipFile(feed) as source, zipfile.ZipFile(target, "w") as result:
        result.compression, result.compresslevel = zipfile.ZIP_DEFLATED, 1
        for name in source.namelist():
            if name not in COPIED:
                result.writestr(name, source.read(name))
                continue
            with io.TextIOWrapper(result.open(name, "w"), "utf-8", newline="") as file:
                writer = csv.writer(file)
                for copy in range(copies):
                    rows = csv.reader(io.TextIOWrapper(source.open(name), "utf-8-sig"))
                    header = next(rows)
                    if copy == 0:
                        writer.writerow(header)
                    writer.writerows(moved(header, row, copy) for row in rows)
    return target


def moved(header: list[str], row: list[str], copy: int) -> list[str]:
    for index, column in enumerate(header):
        if column in IDS and row[index]:
            row[index] += f"-{copy}"
        elif column.endswith("_lon"):
            row[index] = f"{float(row[index]) + copy:.6f}"
    return row


def run(data: Path, scratch: Path) -> None:
    heading("Building", "Compared")
    cost = build(scratch, *porto_alegre.build_arguments(data))
    report("Porto Alegre, with streets and fares", cost, "R5: 14 s of CPU")
    report("Fortaleza", build(scratch, "--gtfs", data / "fortaleza/bus.zip"), "")
    buses = data / "porto_alegre/bus.zip"
    one, ten = (
        build(scratch, "--gtfs", side_by_side(buses, copies, scratch / "copies.zip"))
        for copies in (1, 10)
    )
    report("Porto Alegre's buses", one, "")
    growth = f"{ten.cpu / one.cpu:.1f}x CPU, {ten.megabytes / one.megabytes:.1f}x memory"
    report("ten copies of them", ten, growth)
