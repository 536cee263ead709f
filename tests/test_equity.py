"""The equity aggregates against their definitions, worked out person by person in fractions."""

import math
import random
from fractions import Fraction

import pytest

ALL_MEASURES = """
    equity_mean(v, w), equity_percentile(v, w, 50), equity_gini(v, w), equity_palma(v, w, income),
    equity_concentration(v, w, income), equity_fgt(v, w, 6, 2)
"""


def over(db, measures, rows):
    """The measures of rows of (value, weight, income)."""
    table = "unnest(%s::float8[], %s::float8[], %s::float8[]) AS t(v, w, income)"
    return tuple(db.row(f"SELECT {measures} FROM {table}", *map(list, zip(*rows, strict=True))))


def mean(values):
    return Fraction(sum(values), len(values))


def sign(number):
    return (number > 0) - (number < 0)


def gini(values):
    return mean([abs(a - b) for a in values for b in values]) / (2 * mean(values))


def concentration(people):
    differences = [(a - b) * sign(x - y) for a, x in people for b, y in people]
    return mean(differences) / (2 * mean([value for value, _ in people]))


def palma(people):
    """Ten copies of each person make the tenths whole; equal incomes share their mean value."""
    shared = {x: mean([value for value, y in people if y == x]) for _, x in people}
    line = [shared[x] for x in sorted(x for _, x in people) for _ in range(10)]
    return mean(line[-len(people) :]) / mean(line[: 4 * len(people)])


def test_a_small_table_worked_by_hand(module_db):
    rows = [(2, 4, 10), (4, 5, 20), (12, 1, 30)]
    # Gini: 2 (20 * 2 + 4 * 10 + 5 * 8) / (2 * 100 * 4). FGT: (4 * 16 + 5 * 4) / 36 / 10.
    assert over(module_db, ALL_MEASURES, rows) == pytest.approx((4, 4, 0.3, 6, 0.3, 7 / 30))


@pytest.mark.parametrize("seed", range(20))
def test_random_tables_with_ties_equal_the_definitions(module_db, seed):
    rng = random.Random(seed)
    rows = [(rng.randint(1, 9), rng.randint(0, 5), rng.randint(1, 4)) for _ in range(12)]
    people = [(value, income) for value, weight, income in rows for _ in range(weight)]
    values = sorted(value for value, _ in people)
    expected = {
        "equity_mean(v, w)": mean(values),
        "equity_gini(v, w)": gini(values),
        "equity_palma(v, w, income)": palma(people),
        "equity_concentration(v, w, income)": concentration(people),
    }
    for p in (0, 10, 25, 50, 90, 100):
        rank = max(math.ceil(p * len(values) / 100), 1)
        expected[f"equity_percentile(v, w, {p})"] = values[rank - 1]
    for alpha in (0, 1, 2):
        terms = [Fraction(6 - value, 6) ** alpha if value < 6 else 0 for value in values]
        expected[f"equity_fgt(v, w, 6, {alpha})"] = mean(terms)

    found = over(module_db, ", ".join(expected), rows)
    assert found == pytest.approx([float(value) for value in expected.values()], abs=1e-12)


def test_the_order_of_rows_changes_no_digit(module_db):
    rng = random.Random(1)
    rows = [(rng.random() * 9, rng.random(), rng.randint(1, 3)) for _ in range(500)]
    shuffled = rng.sample(rows, len(rows))
    assert over(module_db, ALL_MEASURES, rows) == over(module_db, ALL_MEASURES, shuffled)


def test_decimal_weights_reach_a_boundary_exactly(module_db):
    rows = [(0 if n < 4 else n, 0.1, n) for n in range(10)]
    measures = "equity_percentile(v, w, 80), equity_palma(v, w, income)"
    assert over(module_db, measures, rows) == (7, math.inf)


def test_rows_with_a_null_or_no_people_are_skipped(module_db):
    rows = [(2, 4, 10), (4, 5, 20)]
    padded = [(None, 9, 1), *rows, (99, None, 1), (99, 0, 99)]
    assert over(module_db, ALL_MEASURES, padded) == over(module_db, ALL_MEASURES, rows)
    assert over(module_db, "equity_palma(v, w, income)", [*rows, (99, 9, None)]) == (2,)


def test_an_undefined_measure_is_null(module_db):
    assert over(module_db, ALL_MEASURES, [(1, 0, 1)]) == (None,) * 6
    assert over(module_db, ALL_MEASURES, [(0, 1, 1), (0, 1, 2)]) == (0, 0, None, None, None, 1)


def test_groups_and_windows_keep_their_own_rows(module_db):
    table = "(VALUES (1, 1), (1, 3), (2, 8)) AS t(g, v)"
    grouped = f"SELECT equity_gini(v, 1) FROM {table} GROUP BY g ORDER BY g"
    running = f"SELECT equity_percentile(v, 1, 0) OVER (ORDER BY v DESC) FROM {table}"
    assert module_db.column(grouped) == [0.25, 0]
    assert module_db.column(running) == [8, 3, 1]


def test_a_regional_table(module_db):
    n = 217_602
    found = module_db.value("SELECT equity_gini(v, 2.5) FROM generate_series(1, %s) v", n)
    assert found == pytest.approx((n - 1) / (3 * n))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("equity_mean('NaN', 1)", "value must be finite"),
        ("equity_mean(1e308, 1e308)", "value must be finite"),
        ("equity_mean(1, -1)", "weight must be finite and not negative"),
        ("equity_gini(-1, 1)", "value must be finite and not negative"),
        ("equity_palma(1, 1, 'Infinity')", "income must be finite"),
        ("equity_percentile(1, 1, 101)", "percentile must be between 0 and 100"),
        ("equity_percentile(1, 1, NULL)", "percentile is NULL"),
        ("equity_percentile(1, 1, n)", "percentile must be the same in every row"),
        ("equity_fgt(1, 1, NULL, 0)", "poverty_line is NULL"),
        ("equity_fgt(1, 1, 5, -1)", "alpha must be finite and not negative"),
    ],
)
def test_bad_arguments_are_named(module_db, call, message):
    error = module_db.error(f"SELECT {call} FROM generate_series(1, 2) n")
    assert error.message_primary.startswith(message)
    assert error.sqlstate.startswith("22")
