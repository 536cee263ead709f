//! Equity measures over groups of people. Every function takes at least one group, each of
//! positive weight, sorted so that sums do not depend on the order of the rows.

/// People who share a value. `key` is what a measure ranks them by.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Group {
    pub key: f64,
    pub value: f64,
    pub weight: f64,
}

fn population(groups: &[Group]) -> f64 {
    groups.iter().map(|group| group.weight).sum()
}

pub fn mean(groups: &[Group]) -> f64 {
    groups.iter().map(|group| group.value * group.weight).sum::<f64>() / population(groups)
}

/// The smallest value that at least `percentile` per cent of the people do not exceed.
pub fn percentile(groups: &[Group], percentile: f64) -> f64 {
    let mut value = groups[groups.len() - 1].value;
    if percentile < 100.0 {
        // Weights such as 0.1 must reach a boundary that they reach in decimal arithmetic.
        let wanted = population(groups) * percentile / 100.0 * (1.0 - 1e-12);
        let mut people = 0.0;
        let reaching = groups.iter().find(|group| {
            people += group.weight;
            people >= wanted
        });
        value = reaching.map_or(value, |group| group.value);
    }
    value
}

/// For each distinct key, the stretch of the population that it takes up, between 0 and 1, and
/// its mean value. People with the same key cannot be told apart, so they share their ranks.
fn ranks(groups: &[Group]) -> impl Iterator<Item = (f64, f64, f64)> {
    let total = population(groups);
    groups.chunk_by(|a, b| a.key == b.key).scan(0.0, move |people, tied| {
        let from = *people / total;
        *people += population(tied);
        Some((from, *people / total, mean(tied)))
    })
}

/// Twice the covariance of value and rank, over the mean. Ranked by value, this is the Gini index.
pub fn concentration(groups: &[Group]) -> Option<f64> {
    let mean = mean(groups);
    let moment: f64 =
        ranks(groups).map(|(from, to, value)| (to - from) * (value - mean) * (from + to - 1.0)).sum();
    (mean != 0.0).then(|| moment / mean)
}

/// The mean of the richest tenth over that of the poorest four tenths.
pub fn palma(groups: &[Group]) -> Option<f64> {
    let mean_between = |low: f64, high: f64| {
        let overlaps = ranks(groups).map(|(from, to, value)| (to.min(high) - from.max(low), value));
        // A group that ends on the boundary must not be carried over it by rounding.
        overlaps.filter(|(share, _)| *share > 1e-12).map(|(share, value)| share * value).sum::<f64>()
            / (high - low)
    };
    let (richest, poorest) = (mean_between(0.9, 1.0), mean_between(0.0, 0.4));
    // Adding 0 turns an empty sum's -0 into 0, which keeps the sign of an infinite ratio.
    Some(richest / (poorest + 0.0)).filter(|ratio| !ratio.is_nan())
}

/// One person's term in the Foster-Greer-Thorbecke measure.
pub fn shortfall(value: f64, poverty_line: f64, alpha: f64) -> f64 {
    if value < poverty_line { ((poverty_line - value) / poverty_line).powf(alpha) } else { 0.0 }
}
