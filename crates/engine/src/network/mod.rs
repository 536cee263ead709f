//! A transit network: flat arrays that are read in place from one checksummed image.

mod image;
mod records;

pub use image::{FORMAT_VERSION, Network, NetworkData};
pub use records::*;
