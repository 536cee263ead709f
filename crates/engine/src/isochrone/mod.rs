//! Isochrones: the areas that can be reached within a time and a budget.

use crate::query::Plan;
use crate::walk::Point;
use crate::{Control, Money, Result};

/// What a [`Plan`] keeps from one isochrone to the next.
#[derive(Default)]
pub struct Cache {}

impl Plan {
    /// Multipolygons as WKB in WGS 84, by time cutoff (minutes), then fare cutoff.
    pub fn isochrones(
        &self,
        _origin: Point,
        _time_cutoffs: &[f64],
        _fare_cutoffs: &[Option<Money>],
        _control: &Control,
    ) -> Result<Vec<Vec<u8>>> {
        todo!()
    }
}
