//! Safe interfaces to the server.
//!
//! pgrx wraps each call into the server: it refuses any thread but the backend's, and turns an
//! ERROR into a panic, so destructors run on the way out to [`call::enter`].

pub mod activity;
mod aggregate;
pub mod call;
pub mod limits;
mod memory;
pub mod postgis;
pub mod report;
pub mod rows;
pub mod server;
pub mod spi;
mod text;
pub mod value;

pub use call::Call;
pub(crate) use call::export;
pub use rows::{Cell, Rows};
pub use value::Value;

/// The origin of PostgreSQL's dates and timestamps.
const EPOCH: jiff::civil::DateTime = jiff::civil::date(2000, 1, 1).at(0, 0, 0, 0);
