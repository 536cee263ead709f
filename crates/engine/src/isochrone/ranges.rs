//! How far the rider may still walk from each of some places, for each departure.
//!
//! A range folds the time cutoff and the walking limit into one number, and it falls by exactly the
//! distance walked. A point is reached if enough departures have range left there.

/// Ranges are 16-bit multiples of a unit, so that the compiler handles many departures at once.
/// Ranges are rounded up and distances down, so rounding never loses a point.
pub type Range = u16;

/// Rows are padded to whole vectors.
const LANES: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Scale {
    unit_millimeters: u32,
    /// Added to every range: the most by which a cell's centre can be worse off than a point in it.
    margin_millimeters: u32,
}

impl Scale {
    pub fn new(longest_walk: u32, margin_meters: f64) -> Self {
        let margin_millimeters = (margin_meters * 1000.0).ceil() as u32;
        let unit_millimeters =
            longest_walk.saturating_add(margin_millimeters) / u32::from(Range::MAX - 1) + 1;
        Self { unit_millimeters, margin_millimeters }
    }

    /// Exceeds the [`Scale::distance`] of every walk up to `millimeters` and the margin.
    pub fn range(self, millimeters: u32) -> Range {
        self.distance(millimeters.saturating_add(self.margin_millimeters)).saturating_add(1)
    }

    #[inline]
    pub fn distance(self, millimeters: u32) -> Range {
        Range::try_from(millimeters / self.unit_millimeters).unwrap_or(Range::MAX)
    }
}

/// A row for each place and a column for each departure; 0 is out of reach.
pub struct Ranges {
    width: usize,
    values: Vec<Range>,
}

impl Ranges {
    pub fn new(places: usize, departures: usize) -> Self {
        let width = departures.next_multiple_of(LANES);
        Self { width, values: vec![0; places * width] }
    }

    pub fn bytes_for(places: usize, departures: usize) -> usize {
        places.saturating_mul(departures.next_multiple_of(LANES) * size_of::<Range>())
    }

    pub fn clear(&mut self) {
        self.values.fill(0);
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Range]> {
        self.values.chunks(self.width)
    }

    #[inline]
    pub fn row(&self, place: usize) -> &[Range] {
        &self.values[place * self.width..][..self.width]
    }

    #[inline]
    pub fn row_mut(&mut self, place: usize) -> &mut [Range] {
        &mut self.values[place * self.width..][..self.width]
    }
}

/// Raises `to` to what is left of `from` after `distance`, and says whether any range rose.
#[inline(always)]
pub fn carry(from: &[Range], distance: Range, to: &mut [Range]) -> bool {
    let mut risen = 0;
    for (to, from) in to.iter_mut().zip(from) {
        let gain = from.saturating_sub(distance).saturating_sub(*to);
        *to = to.wrapping_add(gain);
        risen |= gain;
    }
    risen != 0
}

/// Whether [`carry`] would raise a range.
#[inline(always)]
pub fn improves(from: &[Range], distance: Range, to: &[Range]) -> bool {
    let gains = from.iter().zip(to).map(|(from, &to)| from.saturating_sub(distance).saturating_sub(to));
    gains.fold(0, |risen, gain| risen | gain) != 0
}

/// How many departures can walk farther than `distance`.
#[inline(always)]
pub fn count_beyond(row: &[Range], distance: Range) -> usize {
    row.iter().fold(0u16, |count, &range| count.wrapping_add(u16::from(range > distance))).into()
}

/// How many departures can walk farther than the given distance from either of two places.
#[inline(always)]
pub fn count_beyond_either((a, from_a): (&[Range], Range), (b, from_b): (&[Range], Range)) -> usize {
    let beyond = a.iter().zip(b).map(|(&a, &b)| u16::from((a > from_a) | (b > from_b)));
    beyond.fold(0, u16::wrapping_add).into()
}

/// The longest range that at least `rank` departures have.
#[inline(always)]
pub fn ranked(row: &[Range], rank: usize) -> Range {
    if count_beyond(row, 0) < rank {
        return 0;
    }
    let bits = (0..Range::BITS).rev().map(|bit| 1 << bit);
    bits.fold(0, |found, bit| if count_beyond(row, (found | bit) - 1) >= rank { found | bit } else { found })
}
