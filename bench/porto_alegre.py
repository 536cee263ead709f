"""Porto Alegre through SQL, beside the figures recorded for R5."""

import csv
from pathlib import Path

from harness import Database, farebox
from measure import Cost, connect, duration, heading, of_queries, report

WINDOW = "[2019-05-13 07:00, 2019-05-13 08:20)"

# Name, options, and R5's CPU seconds for one origin; docs/performance.md has R5's method.
REACH = [
    ("60 minutes, budget 10.00", '{"max_minutes": 60, "max_fare": 10.00}', 0.99),
    ("120 minutes, no budget", '{"max_minutes": 120}', 2.87),
    ("60 minutes, no tariff", '{"max_minutes": 60, "tariff": null}', 0.065),
]
ONE_PAIR = "60, 10.00"
NINE_PAIRS = "ARRAY[30, 45, 60], ARRAY[4.80, 8.37, 10.00]"
TEN_FARES = "ARRAY[0, 4.5, 4.8, 7.2, 8.37, 9.3, 9.6, 12, 13.17, 15]"


def build_arguments(data: Path) -> list[object]:
    city = data / "porto_alegre"
    feeds = ["--gtfs", city / "bus.zip", "--gtfs", city / "rail.zip"]
    return [*feeds, "--osm", city / "streets.osm.pbf", "--fares", city / "fares.zip"]


def cells(data: Path) -> list[dict[str, str]]:
    with (data / "porto_alegre" / "grid.csv").open() as file:
        return list(csv.DictReader(file))


def origins(data: Path) -> list[dict[str, str]]:
    wanted = (data / "porto_alegre" / "benchmark_origins.txt").read_text().split()
    return [cell for cell in cells(data) if cell["id"] in wanted]


def load(db: Database, data: Path, scratch: Path) -> None:
    farebox("build", *build_arguments(data), "--output", scratch / "poa.farebox")
    farebox("load", scratch / "poa.farebox", "--name", "poa", "--db", db.conninfo)
    db.execute("UPDATE farebox.scenarios SET departure_window = %s", WINDOW)
    db.execute("CREATE TABLE grid (id text PRIMARY KEY, geom geometry(Point, 4326), jobs integer)")
    for cell in cells(data):
        values = (cell["id"], cell["lon"], cell["lat"], cell["jobs"] or None)
        db.execute("INSERT INTO grid VALUES (%s, ST_Point(%s, %s, 4326), %s)", *values)
    db.execute("VACUUM ANALYZE grid")


def point(cell: dict[str, str]) -> str:
    return f"ST_Point({cell['lon']}, {cell['lat']}, 4326)"


def per_call(db: Database, calls: list[str]) -> Cost:
    statements = [f"SELECT count(*) FROM {call}" for call in calls]
    with connect(db, threads=1) as session:
        session.execute(statements[0])
        return of_queries(session, statements, repeats=3).each_of(len(calls))


def beside_r5(work: str, cost: Cost, r5: float) -> None:
    report(work, cost, duration(r5), f"{r5 / cost.cpu:.0f}x")


def all_cells(db: Database, *works: tuple[str, int]) -> list[Cost]:
    """For each pair of cutoffs and threads. They take turns, so that other load hits all alike."""

    def once(cutoffs: str, threads: int) -> Cost:
        with connect(db, threads) as session:
            statement = f"SELECT count(*) FROM fare_accessibility('grid', {cutoffs})"
            return of_queries(session, [statement])

    passes = [[once(*work) for work in works] for _ in range(5)]
    return [min(costs, key=lambda cost: cost.wall) for costs in zip(*passes, strict=True)]


def run(db: Database, data: Path, scratch: Path) -> None:
    load(db, data, scratch)
    starts = [point(cell) for cell in origins(data)]
    count = db.value("SELECT count(*) FROM grid")

    heading("Porto Alegre, one origin, one thread", "R5", "R5 / CPU")
    reach = {}
    for name, options, r5 in REACH:
        calls = [f"transit_reach({start}, 'grid', options => '{options}')" for start in starts]
        reach[name] = per_call(db, calls)
        beside_r5(f"`transit_reach`, {name}", reach[name], r5)
    one_thread, two_threads, nine = all_cells(db, (ONE_PAIR, 1), (ONE_PAIR, 2), (NINE_PAIRS, 1))
    beside_r5("`fare_accessibility`, 60 and 10.00, per origin", one_thread.each_of(count), 0.99)

    heading("Porto Alegre, other calls", "Compared")
    pairs = [(start, end) for start in starts for end in starts[::4] if start != end]
    for name, options, _ in REACH:
        calls = [f"transit_pareto({a}, {b}, options => '{options}')" for a, b in pairs]
        cost = per_call(db, calls)
        share = cost.cpu / reach[name].cpu
        report(f"`transit_pareto`, {name}", cost, f"{share:.2f} of `transit_reach`")

    calls = [f"transit_isochrone({start}, ARRAY[60], {TEN_FARES})" for start in starts]
    report("`transit_isochrone`, 60 minutes, ten fare cutoffs", per_call(db, calls), "")

    report("`fare_accessibility`, all cells, one thread", one_thread, "")
    report(
        "the same, two threads", two_threads, f"{one_thread.wall / two_threads.wall:.2f}x as fast"
    )
    report("nine pairs of cutoffs, one thread", nine, f"{nine.cpu / one_thread.cpu:.2f} of one")
    first_queries(db, starts[0])
    lateral(db, reach[REACH[0][0]], [cell["id"] for cell in origins(data)])


def first_queries(db: Database, start: str) -> None:
    statement = f"SELECT count(*) FROM transit_reach({start}, 'grid', options => '{REACH[0][1]}')"
    tries = []
    for _ in range(3):
        with db.session() as session:
            # Loading PostGIS is a cost of any spatial query, so it is left out.
            session.execute("SELECT ST_X(ST_Point(0, 0))")
            tries.append((of_queries(session, [statement]), of_queries(session, [statement])))
    first, second = min(tries, key=lambda costs: costs[0].wall)
    extra = f"{duration(first.wall - second.wall)} over its second"
    report("a new connection's first `transit_reach`", first, extra)


def lateral(db: Database, alone: Cost, ids: list[str]) -> None:
    statement = f"""
        SELECT count(*) FROM grid, transit_reach(geom, 'grid', options => '{REACH[0][1]}') r
        WHERE grid.id = ANY ('{{{",".join(ids)}}}')"""
    with connect(db, threads=1) as session:
        cost = of_queries(session, [statement], repeats=3).each_of(len(ids))
    report("`transit_reach` in a `LATERAL` join", cost, f"{cost.cpu / alone.cpu:.2f} of one call")
