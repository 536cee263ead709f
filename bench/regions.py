"""Accessibility for whole regions, on 300 m grids with one invented job in every cell."""

from pathlib import Path

from harness import ROOT, Database, farebox
from measure import Cost, connect, duration, heading, of_queries, report

PAPER_CELLS = 217_602
PAPER_COLUMNS = 467


def accessibility(db: Database, origins: str, destinations: str, fare: str) -> Cost:
    call = f"fare_accessibility('{origins}', 60, {fare}, destinations => '{destinations}')"
    with connect(db, threads=2) as session:
        return of_queries(session, [f"SELECT count(*) FROM {call}"])


def load(db: Database, network: Path, window: str, *arguments: object) -> None:
    farebox("build", *arguments, "--output", network)
    farebox("load", network, "--name", network.stem, "--db", db.conninfo)
    db.execute("UPDATE farebox.scenarios SET departure_window = %s", window)


def boston(db: Database, data: Path, scratch: Path) -> None:
    inputs = ("--gtfs", data / "boston/sunday.zip", "--fares", ROOT / "examples/boston/fares-2018")
    load(db, scratch / "boston.farebox", "[2024-08-11 14:00, 2024-08-11 15:20)", *inputs)
    # A square on the Massachusetts state plane, with Downtown Crossing in the middle.
    db.execute(f"""
        CREATE TABLE grid AS
        SELECT id, 1 AS jobs, ST_Point(
            236200 + 300 * (id % {PAPER_COLUMNS} - {PAPER_COLUMNS // 2}),
            900700 + 300 * (id / {PAPER_COLUMNS} - {PAPER_COLUMNS // 2}), 26986) AS geom
        FROM generate_series(0, {PAPER_CELLS - 1}) id;
        CREATE TABLE tenth AS SELECT * FROM grid WHERE id % 10 = 0;
    """)

    heading("Boston, a Sunday without streets, 60 minutes and 5.00, two threads", "Whole run takes")
    whole = accessibility(db, "grid", "grid", "5.00")
    report(f"{PAPER_CELLS:,} origins and destinations", whole, "")
    for work, tables in [("origins", ("tenth", "grid")), ("destinations", ("grid", "tenth"))]:
        cost = accessibility(db, *tables, "5.00")
        growth = f"{whole.cpu / cost.cpu:.1f}x CPU, {whole.megabytes / cost.megabytes:.1f}x memory"
        report(f"a tenth of the {work}", cost, growth)

    with connect(db, threads=2) as session:
        options = '{"max_minutes": 60, "max_fare": 5.00}'
        call = f"transit_matrix('tenth', 'grid', options => '{options}')"
        cost = of_queries(session, [f"SELECT count(*) FROM {call}"])
    report("`transit_matrix` from a tenth of the origins", cost, "")


def fortaleza(db: Database, data: Path, scratch: Path) -> None:
    window = "[2019-09-25 07:00, 2019-09-25 08:20)"
    load(db, scratch / "fortaleza.farebox", window, "--gtfs", data / "fortaleza/bus.zip")
    db.execute("""
        CREATE TABLE grid AS
        SELECT row_number() OVER () AS id, 1 AS jobs, ST_Centroid(cell.geom) AS geom
        FROM (SELECT ST_ConvexHull(ST_Collect(ST_Transform(geom, 31984))) FROM transit_stops())
            city (geom), ST_SquareGrid(300, city.geom) cell
        WHERE ST_Intersects(city.geom, cell.geom)
    """)
    count = db.value("SELECT count(*) FROM grid")
    heading(
        "Fortaleza, a weekday without streets, 60 minutes and 5.00, two threads", "CPU per origin"
    )
    cost = accessibility(db, "grid", "grid", "5.00")
    report(f"{count:,} origins and destinations", cost, duration(cost.cpu / count))
