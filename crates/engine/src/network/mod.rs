//! A transit network: flat arrays that are read in place from one checksummed image.

mod calendar;
mod check;
mod container;
mod image;
#[cfg(test)]
pub(crate) mod invented;
mod lookup;
mod records;
mod storage;
#[cfg(test)]
mod tests;
mod zones;

pub use calendar::day_number;
pub use container::FORMAT_VERSION;
pub use image::{Network, NetworkData};
pub use lookup::basic_route_type;
pub use records::*;
pub use zones::time_zone;
