//! The transition and final functions of the aggregates in `sql/equity.sql`.
//!
//! They are not written in SQL because PostgreSQL copies an SQL aggregate's array for each row,
//! which takes quadratic time. A row with a NULL value, weight or income is skipped, as in `avg`.

mod measures;

use std::ops::RangeInclusive;

use measures::Group;

use crate::error::{Error, Result};
use crate::pg::Call;

/// The numbers that an argument may be, and how to say so.
struct Allowed(RangeInclusive<f64>, &'static str);

/// Small enough that no sum of products overflows.
const LARGEST: f64 = 1e100;
const FINITE: Allowed = Allowed(-LARGEST..=LARGEST, "finite");
const NOT_NEGATIVE: Allowed = Allowed(0.0..=LARGEST, "finite and not negative");
const PERCENT: Allowed = Allowed(0.0..=100.0, "between 0 and 100");

fn number(call: &Call, position: usize, name: &str, allowed: Allowed) -> Result<Option<f64>> {
    match call.arg(position).map(|value| value.float()) {
        Some(number) if !allowed.0.contains(&number) => {
            Err(Error::argument(format!("{name} must be {}, but is {number:?}", allowed.1))
                .hint("Correct it, or leave such rows out with WHERE or FILTER."))
        }
        // Adding 0 turns -0 into 0, so that they sort as one.
        number => Ok(number.map(|number| number + 0.0)),
    }
}

fn parameter(call: &Call, position: usize, name: &str, allowed: Allowed) -> Result<f64> {
    number(call, position, name, allowed)?.ok_or_else(|| Error::null(name))
}

fn add(call: &mut Call, key: Option<f64>, value: Option<f64>) -> Result<()> {
    let weight = number(call, 2, "weight", NOT_NEGATIVE)?.filter(|weight| *weight > 0.0);
    call.append(key.zip(value).zip(weight).map(|((key, value), weight)| Group { key, value, weight }));
    Ok(())
}

/// Applies a measure to the sorted groups; NULL if there are none.
fn finish(call: &mut Call, measure: impl FnOnce(&[Group]) -> Result<Option<f64>>) -> Result<()> {
    let groups = call.records::<Group>();
    groups.sort_unstable_by(|a, b| {
        pgrx::check_for_interrupts!();
        a.key.total_cmp(&b.key).then(a.value.total_cmp(&b.value)).then(a.weight.total_cmp(&b.weight))
    });
    let result = if groups.is_empty() { None } else { measure(groups)? };
    call.set_float(result);
    Ok(())
}

pub fn mean_step(call: &mut Call) -> Result<()> {
    add(call, Some(0.0), number(call, 1, "value", FINITE)?)
}

pub fn percentile_step(call: &mut Call) -> Result<()> {
    // As the key of every group, the percentile reaches the final function and leaves the order alone.
    add(call, Some(parameter(call, 3, "percentile", PERCENT)?), number(call, 1, "value", FINITE)?)
}

pub fn gini_step(call: &mut Call) -> Result<()> {
    let value = number(call, 1, "value", NOT_NEGATIVE)?;
    add(call, value, value)
}

pub fn income_step(call: &mut Call) -> Result<()> {
    add(call, number(call, 3, "income", FINITE)?, number(call, 1, "value", FINITE)?)
}

pub fn fgt_step(call: &mut Call) -> Result<()> {
    let value = number(call, 1, "value", NOT_NEGATIVE)?;
    let poverty_line = parameter(call, 3, "poverty_line", NOT_NEGATIVE)?;
    let alpha = parameter(call, 4, "alpha", NOT_NEGATIVE)?;
    add(call, Some(0.0), value.map(|value| measures::shortfall(value, poverty_line, alpha)))
}

pub fn mean_final(call: &mut Call) -> Result<()> {
    finish(call, |groups| Ok(Some(measures::mean(groups))))
}

pub fn percentile_final(call: &mut Call) -> Result<()> {
    finish(call, |groups| {
        let (lowest, highest) = (groups[0].key, groups[groups.len() - 1].key);
        if lowest != highest {
            let message = format!("percentile must be the same in every row, but is {lowest} and {highest}");
            return Err(Error::argument(message).hint("The arguments are value, weight and percentile."));
        }
        Ok(Some(measures::percentile(groups, lowest)))
    })
}

pub fn concentration_final(call: &mut Call) -> Result<()> {
    finish(call, |groups| Ok(measures::concentration(groups)))
}

pub fn palma_final(call: &mut Call) -> Result<()> {
    finish(call, |groups| Ok(measures::palma(groups)))
}
