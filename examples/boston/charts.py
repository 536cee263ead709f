"""The frontier from Norwood to Copley, and the gain by household income."""

import csv
from pathlib import Path
from typing import Any

from drawing import BLUE, INK, page, save
from study import BASELINE, BUDGET, INCOME_BANDS, PLACES, TIME_CUTOFFS, Study


def write_table(study: Study, name: str, rows: list[Any]) -> None:
    with (study.output / f"{name}.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([rows[0]._fields, *rows] if rows else [])


def frontier(study: Study) -> Path:
    panels: list[tuple[str, str | None, str]] = [(BASELINE, None, study.window)]
    if study.inputs.published_rides:
        window = "[2018-07-18 07:00, 2018-07-18 07:01)"
        panels.append(("published", window, "On the published rides of 2018-07-18, leaving 07:00"))
    figure, axes = page(
        study, "Norwood Central to Copley Square: the time that each fare buys", len(panels), 4.6
    )
    table = []
    for ax, (scenario, when, title) in zip(axes, panels, strict=True):
        rows = study.db.rows(
            """
            SELECT scenario, fare, round(minutes::numeric, 1) AS minutes,
                array_to_string(routes, ' > ') AS routes
            FROM CAST(%s AS text) scenario, transit_pareto(%s, %s, %s, scenario) ORDER BY seq
            """,
            *(scenario, PLACES["Norwood Central"], PLACES["Copley Square"], when),
        )
        table += rows
        fares, minutes = [float(row.fare) for row in rows], [float(row.minutes) for row in rows]
        right = max(fares, default=0) + 3.5
        ax.step([*fares, right][: 2 * len(rows)], minutes + minutes[-1:], where="post", color=BLUE)
        for number, (row, fare, time) in enumerate(zip(rows, fares, minutes, strict=True), 1):
            label = f"{number}   ${row.fare}, {time:.0f} min: {row.routes}"
            ax.plot(fare, time, "o", color=BLUE, markersize=13, label=label)
            ax.text(fare, time, number, color="white", ha="center", va="center", fontsize=8)
        ax.legend(loc="lower left", handlelength=0, markerscale=0)
        ax.set(title=title, xlabel="Fare", ylabel="Minutes", xlim=(0, right), ylim=(0, 125))
        ax.xaxis.set_major_formatter("${x:.0f}")
        ax.grid(color="#eeeeee")
    write_table(study, "frontier", table)
    return save(study, figure, "4-frontier")


def gain_by_income(study: Study) -> Path:
    bands = ", ".join(f"('{band}', {band})" for band in INCOME_BANDS)
    rows = study.db.rows(f"""
        SELECT time_cutoff::integer AS minutes, income, round(sum(households))::int AS households,
            round(equity_mean(baseline, households)::numeric, 1) AS baseline,
            round(equity_mean(gain, households)::numeric, 1) AS gain,
            round(equity_mean((gain >= 1)::integer, households)::numeric, 3) AS share_gaining
        FROM gains JOIN grid USING (id), LATERAL (VALUES {bands}) band (income, households)
        GROUP BY 1, 2 ORDER BY 1, 2 DESC
    """)
    write_table(study, "gain_by_income", rows)
    title = (
        f"Who gains: further jobs within ${BUDGET} under the Zone 1A/2 fares, by household income"
    )
    figure, axes = page(study, title, len(TIME_CUTOFFS), 3.4)
    longest = max(float(row.gain or 0) for row in rows) or 1
    for ax, minutes in zip(axes, TIME_CUTOFFS, strict=True):
        by_band = {row.income: row for row in rows if row.minutes == minutes and row.baseline}
        shown = [by_band[band] for band in INCOME_BANDS if band in by_band]
        names = [INCOME_BANDS[row.income] for row in shown]
        bars = ax.barh(names, [float(row.gain) for row in shown], color=BLUE, height=0.6)
        labels = [f"{row.gain:,.0f} (+{row.gain / row.baseline:.1%})" for row in shown]
        ax.bar_label(bars, labels, padding=3, color=INK)
        ax.set(title=f"Within {minutes} minutes", xlim=(0, longest * 1.5))
        ax.set_xlabel("Mean gain in jobs (share of the baseline)")
        ax.tick_params(axis="y", length=0, labelleft=ax is axes[0])
        ax.invert_yaxis()
    return save(study, figure, "gain-by-income")
