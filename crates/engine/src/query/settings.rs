//! The settings of an analysis, and their limits.

use std::fmt::Display;
use std::ops::RangeInclusive;

use jiff::civil::DateTime;

use crate::tariff::Rider;
use crate::{Error, ErrorKind, Money, Result};

/// The departure window and the longest journey together: times are 16-bit seconds.
pub const MAX_SPAN_MINUTES: u32 = 18 * 60;
pub const MAX_RIDES: i64 = 12;
pub const MAX_SAMPLES: i64 = 1_000;
pub const MAX_WALK_MINUTES: f64 = 240.0;
/// Of each kind, in one call.
pub const MAX_CUTOFFS: usize = 1_000;

/// The settings of an analysis.
#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    /// In the network's local time; the start is included and the end is not.
    pub window: (DateTime, DateTime),
    pub percentile: f64,
    pub max_minutes: f64,
    pub max_fare: Option<Money>,
    pub max_rides: i64,
    pub max_walk_minutes: f64,
    pub walk_speed_kmh: f64,
    pub board_slack_seconds: i64,
    pub samples: Option<i64>,
    pub seed: i64,
    pub route_types: Option<Vec<i64>>,
    pub exclude_routes: Vec<String>,
    pub rider: Rider,
}

impl Settings {
    /// The defaults, for a window.
    pub fn new(start: DateTime, end: DateTime) -> Self {
        Self {
            window: (start, end),
            percentile: 50.0,
            max_minutes: 120.0,
            max_fare: None,
            max_rides: 4,
            max_walk_minutes: 20.0,
            walk_speed_kmh: 5.0,
            board_slack_seconds: 60,
            samples: None,
            seed: 0,
            route_types: None,
            exclude_routes: Vec::new(),
            rider: Rider::default(),
        }
    }

    /// Checks the two walking settings.
    pub fn walking(&self) -> Result<Walking> {
        let minutes = limited("max_walk_minutes", self.max_walk_minutes, 0.0..=MAX_WALK_MINUTES)?;
        let speed = within("walk_speed_kmh", self.walk_speed_kmh, 0.1..=50.0)?;
        Ok(Walking {
            millimeters_per_hour: (speed * 1e6).round() as u64,
            max_seconds: whole_seconds(minutes),
        })
    }
}

/// How fast and how far a rider walks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Walking {
    millimeters_per_hour: u64,
    max_seconds: u32,
}

impl Walking {
    /// Rounded up, once for a whole walk.
    #[inline]
    pub fn seconds(&self, millimeters: u32) -> u32 {
        (u64::from(millimeters) * 3600).div_ceil(self.millimeters_per_hour) as u32
    }

    /// The longest first or last walk, in millimetres.
    pub fn limit(&self) -> u32 {
        self.limit_within(self.max_seconds)
    }

    /// The same, in a journey of at most `seconds`.
    pub(super) fn limit_within(&self, seconds: u32) -> u32 {
        (u64::from(seconds.min(self.max_seconds)) * self.millimeters_per_hour / 3600) as u32
    }
}

/// Rounded down, but so that a time reported in minutes is within itself as a limit.
pub(crate) fn whole_seconds(minutes: f64) -> u32 {
    (minutes * 60.0 + 1e-6) as u32
}

pub(super) fn check_cutoff_counts(times: usize, fares: usize) -> Result<()> {
    limited("the number of time cutoffs", times, 1..=MAX_CUTOFFS)?;
    limited("the number of fare cutoffs", fares, 1..=MAX_CUTOFFS)?;
    Ok(())
}

pub(super) fn within<T: PartialOrd + Display>(name: &str, value: T, range: RangeInclusive<T>) -> Result<T> {
    if range.contains(&value) {
        return Ok(value);
    }
    let mut shown = value.to_string();
    if shown.len() > 24 {
        shown = format!("{}...", &shown[..21]);
    }
    Err(Error::argument(format!("{name} is {shown}, which is out of range")).hint(format!(
        "Give {name} a value from {} to {}.",
        range.start(),
        range.end()
    )))
}

/// The same, where the range's end is a stated limit and not a matter of sense.
pub(super) fn limited<T: PartialOrd + Display + Copy>(
    name: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<T> {
    let kind = if value > *range.end() { ErrorKind::LimitExceeded } else { ErrorKind::InvalidArgument };
    within(name, value, range).map_err(|error| Error { kind, ..error })
}
