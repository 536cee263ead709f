//! Sorts every possible ride of a network into the classes that a tariff tells apart.

use rustc_hash::FxHashMap;

use super::{Rules, Scope};
use crate::network::{Network, StopIx};
use crate::tariff::GivenRide;
use crate::{Control, Reservation, Result};

pub(crate) type ClassIx = u32;

/// Stands where a segment of one stop meets itself, so that there is no ride.
pub(crate) const NO_RIDE: ClassIx = ClassIx::MAX;

/// A pattern's stops fall into *segments*: runs of stops that the tariff does not tell apart.
/// Time falls into *periods* in the same way.
#[derive(Default)]
pub(crate) struct Classes {
    /// The instants at which the second and later periods begin.
    pub boundaries: Vec<i64>,
    patterns: Vec<PatternClasses>,
}

pub(crate) struct PatternClasses {
    /// The position after each segment's last.
    pub segment_ends: Vec<u32>,
    /// By pair of periods, then by pair of segments.
    classes: Vec<ClassIx>,
}

/// Numbers the pairs with `first <= second`.
fn pair(first: usize, second: usize) -> usize {
    second * (second + 1) / 2 + first
}

impl PatternClasses {
    pub fn segment_of(&self, position: usize) -> usize {
        self.segment_ends.partition_point(|&end| end as usize <= position)
    }

    /// Both arguments are (boarding, alighting).
    #[inline]
    pub fn class(&self, segments: (usize, usize), periods: (usize, usize)) -> ClassIx {
        let rides = pair(0, self.segment_ends.len());
        self.classes[pair(periods.0, periods.1) * rides + pair(segments.0, segments.1)]
    }

    pub fn all(&self) -> impl Iterator<Item = ClassIx> + '_ {
        self.classes.iter().copied().filter(|&class| class != NO_RIDE)
    }
}

impl Classes {
    /// Also returns each class in the tariff's own terms.
    pub fn of<R: Rules>(
        rules: &R,
        network: &Network,
        scope: &Scope,
        control: &Control,
        memory: &mut Reservation,
    ) -> Result<(Self, Vec<R::Class>)> {
        let boundaries = rules.boundaries(scope.from, scope.to + 1).unwrap_or_default();
        let instants: Vec<i64> = std::iter::once(scope.from).chain(boundaries.iter().copied()).collect();
        let mut numbers = FxHashMap::default();
        let mut known = Vec::new();
        let mut patterns = Vec::with_capacity(network.patterns().len());

        for pattern in network.patterns() {
            let stops: Vec<StopIx> = network.calls()[pattern.calls.range()].iter().map(|c| c.stop).collect();
            let keys: Vec<_> = stops.iter().map(|&stop| rules.stop_key(pattern.route, stop)).collect();
            let ends: Vec<usize> = (1..=stops.len())
                .filter(|&end| end == stops.len() || keys[end].is_none() || keys[end] != keys[end - 1])
                .collect();
            let count = pair(0, instants.len()) * pair(0, ends.len());
            memory.grow_by(count * size_of::<ClassIx>())?;

            let mut classes = Vec::with_capacity(count);
            for (board, alight) in pairs(instants.len()) {
                for (first, last) in pairs(ends.len()) {
                    control.check()?;
                    let last_start = last.checked_sub(1).map_or(0, |before| ends[before]);
                    let (from, to) = if first == last {
                        (last_start, last_start + 1)
                    } else {
                        (ends[first] - 1, last_start)
                    };
                    if to == ends[last] {
                        classes.push(NO_RIDE);
                        continue;
                    }
                    let class = rules.classify(&GivenRide {
                        route: pattern.route,
                        stops: &stops[from..=to],
                        board: instants[board],
                        alight: instants[alight],
                    });
                    classes.push(*numbers.entry(class).or_insert_with_key(|class| {
                        known.push(class.clone());
                        known.len() as ClassIx - 1
                    }));
                }
                super::check_size(1, known.len())?;
            }
            patterns
                .push(PatternClasses { segment_ends: ends.iter().map(|&end| end as u32).collect(), classes });
        }
        Ok((Self { boundaries, patterns }, known))
    }

    #[inline]
    pub fn pattern(&self, pattern: usize) -> &PatternClasses {
        &self.patterns[pattern]
    }
}

/// The pairs below `count`, in the order in which [`pair`] numbers them.
fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|second| (0..=second).map(move |first| (first, second)))
}
