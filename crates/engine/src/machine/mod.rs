//! A tariff compiled into a state machine, with the dominance that follows from its tables.

mod rules;

pub use rules::{Moment, Outcome, Rules, TIMERS, Timer};

use crate::network::Network;
use crate::{Control, Result};

/// The journeys that a machine must price.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Scope {
    /// The first departure and the last arrival, in Unix seconds.
    pub from: i64,
    pub to: i64,
    /// The longest journey. A timer that lasts as long never runs out, and is left out.
    pub max_seconds: u32,
    pub max_rides: u8,
}

pub struct Machine {}

impl Machine {
    /// Where [`Rules::boundaries`] is `None`, the result holds for any `from` and `to`.
    pub fn compile<R: Rules>(
        _rules: &R,
        _network: &Network,
        _scope: &Scope,
        _control: &Control,
    ) -> Result<Self> {
        todo!()
    }

    pub fn states(&self) -> usize {
        todo!()
    }
}
