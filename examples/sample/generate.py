#!/usr/bin/env python3
"""Write the timetable, streets and grid of Faremouth, an invented city.

Everything lies on a lattice of street corners, about 220 m apart, whose corner (0, 0) is
Central station. The fares in fares/ are written by hand.
"""

import argparse
import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path

Corner = tuple[int, int]

# Open sea, so that nobody takes the city for a real one.
CENTRAL_LON, CENTRAL_LAT = -70.0, 40.0
LON_STEP, LAT_STEP = 0.0025, 0.002
X_METERS, Y_METERS = 213.5, 222.1
HALF_WIDTH, HALF_HEIGHT = 37, 21
BRIDGES = {0: "Market Bridge", 12: "Mill Bridge"}
SUBWAY, RAIL, BUS = 1, 2, 3

PLACES: dict[str, Corner] = {
    "Central": (0, 0),
    "Westfield": (-32, 0),
    "Millbrook": (-20, 0),
    "Eastgate": (18, 0),
    "Airport": (32, 0),
    "University": (-14, 12),
    "Museum": (-8, 6),
    "Riverside": (10, -4),
    "Harbour": (18, -10),
    "Southbank": (-14, -10),
    "Foundry": (-6, -6),
    "Old Town": (2, 6),
    "Hospital": (18, 12),
}
PLACE_NAMES = {corner: name for name, corner in PLACES.items()}
RAIL_ZONES = {"Westfield": 3, "Millbrook": 2, "Central": 1, "Eastgate": 2, "Airport": 3}


@dataclass(frozen=True)
class Route:
    id: str
    name: str
    route_type: int
    color: str
    kmh: float
    headway_minutes: int
    stops: Sequence[Corner]


def along(*turns: Corner) -> list[Corner]:
    """Every second corner of the streets between the turns."""
    stops = [turns[0]]
    for (x0, y0), (x1, y1) in pairwise(turns):
        count = (abs(x1 - x0) + abs(y1 - y0)) // 2
        stops += [
            (x0 + (x1 - x0) * i // count, y0 + (y1 - y0) * i // count) for i in range(1, count + 1)
        ]
    return stops


def calling_at(*names: str) -> list[Corner]:
    return [PLACES[name] for name in names]


RED = calling_at("University", "Museum", "Central", "Riverside", "Harbour")
BLUE = calling_at("Southbank", "Foundry", "Central", "Old Town", "Hospital")
ROUTES = [
    Route("1", "Market Street", BUS, "E6A700", 13, 10, along((-34, 0), (34, 0))),
    Route("2", "Hill Road", BUS, "E6A700", 15, 12, along((-14, -18), (-14, 18))),
    Route("3", "Mill Crosstown", BUS, "E6A700", 15, 15, along((-28, 12), (28, 12))),
    Route("4", "Harbour Road", BUS, "E6A700", 15, 12, along((18, -16), (18, 16))),
    Route("5", "South Side", BUS, "E6A700", 14, 15, along((-28, -10), (0, -10), (0, 18))),
    Route(
        "X1",
        "Westfield Express",
        BUS,
        "00843D",
        26,
        15,
        [(-32, 0), (-26, 0), (-20, 0), (-4, 0), (0, 0)],
    ),
    Route("X2", "Harbour Express", BUS, "00843D", 26, 20, [(18, -16), (18, -10), (18, 0), (0, 0)]),
    Route("Red", "Red Line", SUBWAY, "DA291C", 34, 6, RED),
    Route("Blue", "Blue Line", SUBWAY, "003DA5", 34, 8, BLUE),
    Route("Rail", "Coast Railway", RAIL, "80276C", 70, 20, calling_at(*RAIL_ZONES)),
]


def lon_lat(x: float, y: float) -> tuple[str, str]:
    return f"{CENTRAL_LON + x * LON_STEP:.5f}", f"{CENTRAL_LAT + y * LAT_STEP:.5f}"


def meters(a: Corner, b: Corner) -> float:
    return math.hypot((a[0] - b[0]) * X_METERS, (a[1] - b[1]) * Y_METERS)


def river_x(y: int) -> int:
    return 7 + round(2 * math.sin(y / 6))


def bank(corner: Corner) -> str | None:
    """The side of the river that a corner is on; None in the water and outside the city."""
    x, y = corner
    if abs(x / HALF_WIDTH) ** 3 + abs(y / HALF_HEIGHT) ** 3 >= 1 or x == river_x(y):
        return None
    return "west" if x < river_x(y) else "east"


def station_id(corner: Corner) -> str:
    return PLACE_NAMES[corner].lower().replace(" ", "_")


def stop_id(route: Route, corner: Corner) -> str:
    if route.route_type != BUS:
        return f"{station_id(corner)}_{route.id.lower()}"
    if corner in PLACE_NAMES:
        return f"{station_id(corner)}_bus"
    return f"b{corner[0] + HALF_WIDTH:02}{corner[1] + HALF_HEIGHT:02}"


def avenue(x: int) -> str:
    return f"Avenue {x + HALF_WIDTH}"


def street(y: int) -> str:
    return f"Street {y + HALF_HEIGHT}"


def clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def write_table(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header.split(","))
        writer.writerows(rows)


def stop_rows() -> list[Sequence[object]]:
    rows: dict[str, Sequence[object]] = {}
    for route in ROUTES:
        for corner in route.stops:
            lon, lat = lon_lat(*corner)
            name = PLACE_NAMES.get(corner, f"{avenue(corner[0])} at {street(corner[1])}")
            parent = "" if route.route_type == BUS else station_id(corner)
            zone = RAIL_ZONES[name] if route.route_type == RAIL else ""
            if parent:
                rows[parent] = (parent, name, lat, lon, "", 1, "")
            stop = stop_id(route, corner)
            rows[stop] = (stop, name, lat, lon, zone, 0, parent)
    return list(rows.values())


def write_gtfs(folder: Path) -> None:
    trips: list[Sequence[object]] = []
    stop_times: list[Sequence[object]] = []
    frequencies: list[Sequence[object]] = []
    for number, route in enumerate(ROUTES):
        for service, slowdown in (("weekday", 1), ("weekend", 2)):
            if service == "weekend" and route.id.startswith("X"):
                continue
            for direction, stops in enumerate((route.stops, route.stops[::-1])):
                trip = f"{route.id}_{service}_{direction}"
                # Staggered, so that the lines do not all meet on the same minute.
                start = time = 5 * 3600 + (number + 3 * direction) * 60
                trips.append((route.id, service, trip, direction))
                frequencies.append(
                    (trip, clock(start), "24:00:00", route.headway_minutes * 60 * slowdown, 1)
                )
                for index, corner in enumerate(stops):
                    time += round(meters(stops[max(index - 1, 0)], corner) * 3.6 / route.kmh)
                    stop_times.append(
                        (trip, clock(time), clock(time), stop_id(route, corner), index + 1)
                    )

    folder.mkdir(parents=True, exist_ok=True)
    write_table(
        folder / "agency.txt",
        "agency_id,agency_name,agency_url,agency_timezone",
        [("FT", "Faremouth Transit (invented)", "https://example.org", "America/New_York")],
    )
    write_table(
        folder / "calendar.txt",
        "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
        [
            ("weekday", 1, 1, 1, 1, 1, 0, 0, 20260101, 20351231),
            ("weekend", 0, 0, 0, 0, 0, 1, 1, 20260101, 20351231),
        ],
    )
    write_table(
        folder / "routes.txt",
        "route_id,agency_id,route_short_name,route_long_name,route_type,route_color",
        [(route.id, "FT", route.id, route.name, route.route_type, route.color) for route in ROUTES],
    )
    write_table(
        folder / "stops.txt",
        "stop_id,stop_name,stop_lat,stop_lon,zone_id,location_type,parent_station",
        stop_rows(),
    )
    write_table(folder / "trips.txt", "route_id,service_id,trip_id,direction_id", trips)
    write_table(
        folder / "stop_times.txt",
        "trip_id,arrival_time,departure_time,stop_id,stop_sequence",
        stop_times,
    )
    write_table(
        folder / "frequencies.txt",
        "trip_id,start_time,end_time,headway_secs,exact_times",
        frequencies,
    )


def ways() -> Iterator[tuple[list[Corner], dict[str, str]]]:
    xs, ys = range(-HALF_WIDTH, HALF_WIDTH + 1), range(-HALF_HEIGHT, HALF_HEIGHT + 1)
    lines = [(street(y), [(x, y) for x in xs]) for y in ys]
    lines += [(avenue(x), [(x, y) for y in ys]) for x in xs]
    for name, line in lines:
        for side, run in groupby(line, bank):
            corners = list(run)
            if side and len(corners) > 1:
                yield corners, {"highway": "residential", "name": name}
    for y, name in BRIDGES.items():
        yield (
            [(river_x(y) - 1, y), (river_x(y) + 1, y)],
            {"highway": "primary", "bridge": "yes", "name": name},
        )
    # The only crossing in the south, and closed to pedestrians.
    yield (
        [(river_x(-14) - 1, -14), (river_x(-14) + 1, -14)],
        {"highway": "motorway", "bridge": "yes"},
    )
    yield [(river_x(y), y) for y in ys], {"waterway": "river", "name": "River Fare"}


def write_streets(path: Path) -> None:
    corners = sorted({corner for way, _ in ways() for corner in way})
    node_ids = {corner: number for number, corner in enumerate(corners, 1)}
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<osm version="0.6" generator="Faremouth (invented)">',
    ]
    for corner, number in node_ids.items():
        lon, lat = lon_lat(*corner)
        lines.append(f'<node id="{number}" lat="{lat}" lon="{lon}"/>')
    for number, (way, tags) in enumerate(ways(), 1):
        nodes = "".join(f'<nd ref="{node_ids[corner]}"/>' for corner in way)
        labels = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        lines.append(f'<way id="{number}">{nodes}{labels}</way>')
    path.write_text("\n".join([*lines, "</osm>", ""]))


def hills(corner: Corner, *peaks: tuple[str, float, float]) -> float:
    """A sum of bell curves, each given by its place, height and width in metres."""
    return sum(
        height * math.exp(-((meters(corner, PLACES[place]) / width) ** 2))
        for place, height, width in peaks
    )


def cell_values(corner: Corner) -> tuple[int, int, int, int]:
    """Jobs, population, residents with a low income, and household income."""
    jobs = 15 + hills(
        corner,
        ("Central", 5200, 1000),
        ("Hospital", 2000, 650),
        ("University", 1600, 650),
        ("Harbour", 1500, 750),
        ("Airport", 2200, 600),
    )
    population = 160 + hills(
        corner,
        ("Central", 600, 3200),
        ("Southbank", 900, 1500),
        ("Westfield", 700, 1400),
        ("Eastgate", 600, 1500),
    )
    low_share = 0.08 + hills(
        corner, ("Southbank", 0.42, 2200), ("Westfield", 0.4, 2000), ("Harbour", 0.3, 1800)
    )
    income = 26000 + 88000 * math.exp(-4.5 * low_share) + hills(corner, ("Old Town", 42000, 2200))
    return round(jobs), round(population), round(population * low_share), round(income / 100) * 100


GRID_SQL = """\
-- Faremouth, an invented city: every number is made up. Written by generate.py.
CREATE TABLE grid (
    id integer PRIMARY KEY,
    geom geometry(Polygon, 4326) NOT NULL,
    jobs integer NOT NULL,
    population integer NOT NULL,
    low_income integer NOT NULL,
    income integer NOT NULL
);

INSERT INTO grid
SELECT id, ST_MakeEnvelope(west, south, west + {width}, south + {height}, 4326),
    jobs, population, low_income, income
FROM (VALUES
{rows}
) AS cell (id, west, south, jobs, population, low_income, income);

CREATE INDEX ON grid USING gist (geom);
"""


def write_grid(path: Path) -> None:
    rows: list[str] = []
    for y in range(1 - HALF_HEIGHT, HALF_HEIGHT, 2):
        for x in range(1 - HALF_WIDTH, HALF_WIDTH, 2):
            if bank((x, y)) and bank((x + 1, y)):
                # Shifted off the lattice, so that a cell's centre is not exactly on a street.
                values = (len(rows) + 1, *lon_lat(x - 0.6, y - 0.8), *cell_values((x, y)))
                rows.append(f"({', '.join(map(str, values))})")
    path.write_text(GRID_SQL.format(width=2 * LON_STEP, height=2 * LAT_STEP, rows=",\n".join(rows)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path(__file__).parent)
    folder = parser.parse_args().folder
    write_gtfs(folder / "gtfs")
    write_streets(folder / "streets.osm")
    write_grid(folder / "grid.sql")


if __name__ == "__main__":
    main()
