//! What callers ask: frontiers, accessibility and itineraries.
//!
//! Calls over many origins run on the current `rayon` pool.

mod accessibility;
mod decay;
mod destinations;
mod frontier;
mod isochrones;
mod itineraries;
mod plan;
mod service;
mod settings;
mod window;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use accessibility::Measure;
pub use decay::{Decay, DecayShape};
pub use destinations::Destinations;
pub use frontier::{ParetoRow, Reached};
pub use itineraries::{Journey, Leg};
pub use plan::Plan;
pub use settings::{
    MAX_CUTOFFS, MAX_RIDES, MAX_SAMPLES, MAX_SPAN_MINUTES, MAX_WALK_MINUTES, Settings, Walking,
};

pub use crate::search::{Isa, Method};

/// No lock here guards anything that a panic could leave half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
