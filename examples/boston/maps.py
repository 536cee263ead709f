"""The case study's maps, in the Massachusetts state plane."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from drawing import BLUE, INK, RED, page, save
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from study import BASELINE, BUDGET, PLACES, SCENARIO, TIME_CUTOFFS, Study

Line = list[list[float]]

FARE_CUTOFFS = [0, 2, 3, 4, 5, 6, 7, 8, 10, 13]
HALO = [withStroke(linewidth=2.5, foreground="white")]
TOWNS = {
    "Boston": (-71.058, 42.358),
    "Braintree": (-71.001, 42.208),
    "Brockton": (-71.017, 42.085),
    "Framingham": (-71.419, 42.276),
    "Lowell": (-71.314, 42.635),
    "Lynn": (-70.946, 42.463),
    "Newton": (-71.207, 42.348),
    "Norwood": (-71.199, 42.188),
    "Salem": (-70.896, 42.525),
    "Woburn": (-71.145, 42.517),
}


def projected(geometry: str) -> str:
    """SQL for GeoJSON in metres. Holes wind against their polygon, which is how they stay empty."""
    return f"ST_AsGeoJSON(ST_ForcePolygonCCW(ST_Transform({geometry}, 26986)), 0)"


def lines_of(geojson: str | None) -> list[Line]:
    """The lines of a geometry, or the rings of its polygons."""
    if geojson is None:
        return []
    geometry = json.loads(geojson)
    lines: list[Any] = [geometry["coordinates"]]
    for _ in range({"LineString": 0, "MultiPolygon": 2}.get(geometry["type"], 1)):
        lines = [part for whole in lines for part in whole]
    return [line for line in lines if line]


def fill(ax: Any, geojson: str | None, **style: Any) -> None:
    if rings := [Outline(ring, closed=True) for ring in lines_of(geojson)]:
        # Unlike add_patch, add_artist does not measure every segment.
        ax.add_artist(PathPatch(Outline.make_compound_path(*rings), linewidth=0, **style))


class Basemap:
    """Land, railways and the names of a few towns."""

    def __init__(self, study: Study) -> None:
        self.db = study.db
        self.land = self.db.value(f"SELECT {projected('ST_Union(geom)')} FROM tracts")
        routes = f"SELECT {projected('geom')} FROM transit_routes(%s) WHERE route_type <= 2"
        self.rails = [line for row in self.db.column(routes, BASELINE) for line in lines_of(row)]
        self.towns = {
            name: self.position(f"SRID=4326;POINT({lon} {lat})")
            for name, (lon, lat) in TOWNS.items()
        }

    def position(self, point: str) -> tuple[float, float]:
        query = "SELECT ST_X(p), ST_Y(p) FROM ST_Transform(%s::geometry, 26986) p"
        x, y = self.db.row(query, point)
        return x, y

    def draw(self, ax: Any, title: str, radius_km: float, origin: str | None = None) -> None:
        x, y = self.position(PLACES["Copley Square"])
        radius = radius_km * 1000
        x -= radius * 0.12
        ax.set(xlim=(x - radius, x + radius), ylim=(y - radius, y + radius), aspect="equal")
        ax.set(title=title, xticks=[], yticks=[], facecolor="#d5e4f0" if self.land else "#efeeea")
        ax.spines[:].set_visible(False)
        fill(ax, self.land, color="#efeeea", zorder=0)
        ax.add_collection(LineCollection(self.rails, colors="#777777", linewidths=0.4, zorder=3))
        for name, (east, north) in self.towns.items():
            if max(abs(east - x), abs(north - y)) < radius * 0.9:
                ax.plot(east, north, ".", color=INK, markersize=3, zorder=4)
                place = {"xytext": (5, -3), "textcoords": "offset points"}
                ax.annotate(name, (east, north), fontsize=7.5, path_effects=HALO, **place)
        if origin:
            marker = {"markersize": 11, "color": "white", "markeredgecolor": "black", "zorder": 5}
            ax.plot(*self.position(PLACES[origin]), "*", **marker)
        left, bottom = x - radius * 0.93, y - radius * 0.93
        ax.plot([left, left + 10_000], [bottom, bottom], color=INK, linewidth=2, zorder=5)
        ax.text(left, bottom + radius * 0.03, "10 km", fontsize=7.5, path_effects=HALO)


def color_scale(name: str, breaks: Sequence[float], low: float = 0, high: float = 1) -> Any:
    count = len(breaks) - 1
    steps = [low + (high - low) * index / (count - 1) for index in range(count)]
    colors = ListedColormap(matplotlib.colormaps[name](steps))
    return matplotlib.cm.ScalarMappable(BoundaryNorm(breaks, count), colors)


def draw_cells(ax: Any, cells: list[Any], scale: Any) -> None:
    """Takes rows of a polygon and its value."""
    colors = scale.to_rgba([float(value) for _, value in cells])
    rings = [lines_of(cell)[0] for cell, _ in cells]
    ax.add_collection(PolyCollection(rings, facecolors=colors, linewidths=0, antialiased=False))


def cost_contours(study: Study, basemap: Basemap) -> Path:
    figure, axes = page(study, "The fare from Copley Square to everywhere", 2, 5.9)
    scale = color_scale("magma", range(len(FARE_CUTOFFS) + 1), 0.97, 0.1)
    for ax, minutes in zip(axes, (60, 120), strict=True):
        basemap.draw(ax, f"Within {minutes} minutes", 36, "Copley Square")
        contours = study.db.column(
            f"SELECT {projected('geom')}"
            " FROM transit_isochrone(%s, %s::float8[], %s::numeric[]) ORDER BY fare_cutoff",
            *(PLACES["Copley Square"], [minutes], FARE_CUTOFFS),
        )
        for index, contour in reversed(list(enumerate(contours))):
            fill(ax, contour, color=scale.to_rgba(index + 0.5))
    bar = figure.colorbar(scale, ax=axes, shrink=0.7, label="Fare, at most")
    labels = [f"${fare}" if fare else "free" for fare in FARE_CUTOFFS]
    bar.set_ticks([index + 0.5 for index in range(len(labels))], labels=labels)
    bar.minorticks_off()
    return save(study, figure, "5-cost-contours")


def baseline_and_scenario(study: Study, basemap: Basemap) -> Path:
    title = f"Reachable within 60 minutes and ${BUDGET}, before and after the Zone 1A/2 fares"
    figure, axes = page(study, title, 3, 4.8)
    for ax, origin in zip(axes, ("Copley Square", "Roslindale", "Lynn"), strict=True):
        study.db.execute(
            "CREATE OR REPLACE VIEW origin AS SELECT 1 AS id, %s::geometry AS geom", PLACES[origin]
        )
        jobs = {}
        for scenario, color in ((SCENARIO, BLUE), (BASELINE, RED)):
            area, jobs[scenario] = study.db.row(
                f"""
                SELECT {projected("i.geom")}, accessibility
                FROM CAST(%s AS text) s, CAST(%s AS numeric) budget, origin o,
                    transit_isochrone(o.geom, '{{60}}', ARRAY[budget], scenario => s) i,
                    fare_accessibility('origin', 60, budget, NULL, 'grid', scenario => s)
                """,
                *(scenario, BUDGET),
            )
            fill(ax, area, color=color)
        counts = f"{jobs[BASELINE]:,.0f} jobs, then {jobs[SCENARIO]:,.0f}"
        basemap.draw(ax, f"From {origin}\n{counts}", 24, origin)
    legend = [Patch(color=RED, label="2018 fares"), Patch(color=BLUE, label="Added by Zone 1A/2")]
    axes[-1].legend(handles=legend, loc="lower right", fontsize=8, frameon=True)
    return save(study, figure, "6-baseline-and-scenario")


def regional_gain(study: Study, basemap: Basemap) -> Path:
    title = f"Further jobs within ${BUDGET} under the Zone 1A/2 fares"
    figure, axes = page(study, title, len(TIME_CUTOFFS), 4.3)
    largest = study.db.value("SELECT coalesce(max(gain), 0) FROM gains")
    steps = [1, *(digit * 10**power for power in range(2, 8) for digit in (1, 3))]
    breaks = steps[: max(3, 1 + sum(step <= largest for step in steps))]
    scale = color_scale("YlGnBu", breaks, 0.15, 1)
    for ax, minutes in zip(axes, TIME_CUTOFFS, strict=True):
        basemap.draw(ax, f"Within {minutes} minutes", 27)
        query = f"""
            SELECT {projected("geom")}, gain FROM gains JOIN grid USING (id)
            WHERE gain >= 1 AND time_cutoff = %s
        """
        draw_cells(ax, study.db.rows(query, minutes), scale)
    figure.colorbar(scale, ax=axes, shrink=0.75, label="Jobs gained", format="{x:,.0f}")
    return save(study, figure, "7-regional-gain")


def sampling(study: Study, basemap: Basemap) -> Path:
    title = "Travel time from Copley Square: 40 sampled departures against all 80"
    figure, (ax, histogram) = page(study, title, 2, 5.6)
    cells = study.db.rows(
        f"""
        SELECT {projected("geom")}, sampled.minutes - exhaustive.minutes AS difference
        FROM CAST(%s AS geometry) origin,
            transit_reach(origin, 'grid', options => '{{"tariff": null, "samples": 40}}') sampled
            JOIN transit_reach(origin, 'grid', options => '{{"tariff": null}}') exhaustive
                USING (id)
            JOIN grid ON grid.id = exhaustive.id::integer
        """,
        PLACES["Copley Square"],
    )
    scale = color_scale("RdBu_r", [-5, -2, -1, -0.25, 0.25, 1, 2, 5], 0.05, 0.95)
    basemap.draw(ax, "Cells that both reach within 120 minutes", 36, "Copley Square")
    draw_cells(ax, cells, scale)
    figure.colorbar(scale, ax=ax, shrink=0.7, label="Minutes longer when sampled")

    differences = [cell.difference for cell in cells]
    close = sum(abs(difference) <= 1 for difference in differences)
    histogram.hist(differences, bins=15, color=BLUE)
    histogram.set(xlabel="Minutes longer when sampled", ylabel="Cells", box_aspect=0.9)
    histogram.set_title(f"{close:,} of {len(cells):,} cells differ by at most a minute")
    return save(study, figure, "8-sampled-departures")
