#!/usr/bin/env python3
"""Run the case study of Conway and Stewart (2019) on a private PostgreSQL, and draw its figures.

Without --gtfs and --lodes, the stand-ins in $FAREBOX_DATA/boston are used; see README.md.
"""

import argparse
import sys
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path

import psycopg2

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "scripts"))

import charts
import maps
from harness import ROOT, Cluster, CommandFailed, Database, real_data
from study import Inputs, Study, StudyError, prepare

STAND_IN_DAY = datetime(2024, 8, 11, 14)
WINDOW = timedelta(minutes=80)
SETTINGS = {"work_mem": "128MB"}


def arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--gtfs", type=Path, help="an MBTA feed whose stops have commuter rail zones in zone_id")
    add("--osm", type=Path, help="streets of the whole region, as .osm.pbf")
    add("--lodes", type=Path, nargs="+", help="LODES workplace files, as .csv.gz; needs --blocks")
    add("--blocks", type=Path, nargs="+", help="their LODES crosswalks, or TIGER blocks (.shp)")
    add("--block-groups", type=Path, help="block groups or tracts as GeoJSON, for the coastline")
    add("--income", type=Path, help="households by tract and income; needs --block-groups")
    add("--start", type=datetime.fromisoformat, help="the first departure: 2018-07-18T07:00")
    add("--cell-meters", type=float, default=300, help="the grid's cell size (default: 300)")
    add("--output", type=Path, default=ROOT / "target" / "boston", help="default: target/boston")
    return parser


def choose_inputs(parser: argparse.ArgumentParser, args: argparse.Namespace) -> Inputs:
    for name, value in vars(args).items():
        for path in value if isinstance(value, list) else [value]:
            if isinstance(path, Path) and name != "output" and not path.exists():
                parser.error(f"{path} does not exist")
    if bool(args.lodes) != bool(args.blocks):
        parser.error("--lodes and --blocks go together: LODES files have no coordinates")
    data = real_data()

    def stand_in(name: str) -> Path | None:
        return data / "boston" / name if data else None

    gtfs = args.gtfs or stand_in("sunday.zip")
    if gtfs is None or not (data or args.lodes):
        parser.error("give --gtfs, --lodes and --blocks, or name the stand-ins with FAREBOX_DATA")
    inputs = Inputs(
        gtfs=gtfs,
        osm=args.osm,
        lodes=args.lodes or [],
        blocks=args.blocks or [stand_in("block_jobs.csv.gz")],
        block_groups=args.block_groups or stand_in("block_groups.geojson"),
        income=args.income or stand_in("tract_income.csv"),
        published_rides=stand_in("legs_2018.zip"),
        own_feed=bool(args.gtfs),
    )
    if inputs.income and not inputs.block_groups:
        parser.error("--income needs --block-groups, to place the tracts")
    return inputs


def first_departure(db: Database, inputs: Inputs, chosen: datetime | None) -> datetime:
    if chosen or not inputs.own_feed:
        return chosen or STAND_IN_DAY
    day = db.value("SELECT lower(default_window)::date FROM farebox.networks WHERE name = 'mbta'")
    return datetime.combine(day, time(7))


def draw_all(study: Study) -> Iterator[Path]:
    basemap = maps.Basemap(study)
    if missing := study.places_off_the_map():
        print(f"No figures 4, 5, 6 and 8: the streets do not reach {', '.join(missing)}.")
    else:
        yield charts.frontier(study)
        yield maps.cost_contours(study, basemap)
        yield maps.baseline_and_scenario(study, basemap)
        yield maps.sampling(study, basemap)
    print("Routing from every cell, under both tariffs", flush=True)
    study.compute_gains()
    yield maps.regional_gain(study, basemap)
    if study.inputs.income:
        yield charts.gain_by_income(study)
    else:
        print("No gain by income: it takes --income and --block-groups.")


def main() -> None:
    parser = arguments()
    args = parser.parse_args()
    inputs = choose_inputs(parser, args)
    args.output.mkdir(parents=True, exist_ok=True)
    try:
        with (
            Cluster.temporary({"work_mem": "128MB"}) as server,
            server.create_database("mbta") as db,
        ):
            prepare(db, inputs, args.cell_meters)
            start = first_departure(db, inputs, args.start)
            study = Study(db, inputs, start, start + WINDOW, args.output)
            for figure in draw_all(study):
                print(f"Wrote {figure}", flush=True)
            warnings = {notice for notice in db.take_notices() if notice.startswith("WARNING")}
            print(*sorted(warnings), sep="", end="", file=sys.stderr)
    except (CommandFailed, StudyError, psycopg2.Error) as error:
        sys.exit(str(error))
    print(study.caveat)


if __name__ == "__main__":
    main()
