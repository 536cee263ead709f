//! GTFS, OpenStreetMap and fare files in; a network file out.

mod build;
pub mod limits;
pub mod notes;
mod progress;
pub mod table;

pub use build::{BuildOptions, GtfsFares, build};
pub use progress::{Progress, Step};

pub mod osm;
