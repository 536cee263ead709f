"""The Porto Alegre searches in cafein. Runs in cafein's own environment: `run.py --cafein`."""

import csv
import resource
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import cafein
import geopandas
from cafein import fares

# Its exact mode takes minutes for all 40 origins.
ORIGINS = 3
START = "2019-05-13 07:00"
WALKING = {"walking_speed_kmph": 5, "max_walking_time": 20, "max_rides": 4}
EVERY_FARE = [4.5, 4.8, 7.2, 8.37, 9.3, 9.6, 12.0, 13.17, 14.4, 16.8, 19.2]


def show(work: str, search: Callable[[], Any]) -> None:
    cpu, wall = time.process_time(), time.perf_counter()
    rows = len(search())
    cpu, wall = (time.process_time() - cpu) / ORIGINS, (time.perf_counter() - wall) / ORIGINS
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"| {work} | {cpu:.2f} s | {wall:.2f} s | {megabytes:.0f} MB | {rows} |", flush=True)


def main(city: Path) -> None:
    warnings.simplefilter("ignore")
    feeds = [city / "bus.zip", city / "rail.zip"]
    network = cafein.TransportNetwork.from_gtfs(
        feeds, osm_pbf=str(city / "streets.osm.pbf"), walking_speed_kmph=5, max_walking_time=12
    )
    with (city / "grid.csv").open() as file:
        cells = list(csv.DictReader(file))
    points = geopandas.points_from_xy(*([float(c[axis]) for c in cells] for axis in ("lon", "lat")))
    grid = geopandas.GeoDataFrame({"id": [c["id"] for c in cells]}, geometry=points, crs=4326)
    origins = grid[grid.id.isin((city / "benchmark_origins.txt").read_text().split()[:ORIGINS])]

    # With several feeds, cafein's route ids begin with the feed's number.
    tariff = fares.load_fare_structure(city / "fares.zip")
    routes = tariff.fares_per_route
    routes["route_id"] = (
        (routes.agency_id == "TRENS").astype(int).astype(str) + ":" + routes.route_id
    )

    frontier = partial(cafein.fare_frontier, network, origins, grid, START, 80, tariff, **WALKING)
    within_ten = partial(frontier, cutoffs=EVERY_FARE[:6], max_travel_time=60)
    show("60 minutes, budget 10.00, inexact", partial(within_ten, exact=False))
    show("60 minutes, budget 10.00, exact", within_ten)
    no_budget = partial(frontier, cutoffs=EVERY_FARE, max_travel_time=120)
    show("120 minutes, no budget, inexact", partial(no_budget, exact=False))
    times = partial(cafein.TravelTimeMatrix, network, origins, grid, START, **WALKING)
    show("no tariff, no time limit", partial(times, departure_time_window=80, percentiles=[50]))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
