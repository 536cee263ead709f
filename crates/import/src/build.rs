//! The whole import: feeds, streets and fares into one network file.

use std::path::PathBuf;

/// Which fares to read from a feed that has both kinds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum GtfsFares {
    V1,
    #[default]
    V2,
}

#[derive(Debug, Clone)]
pub struct BuildOptions {
    /// GTFS zips or folders. The first gives the network its time zone.
    pub feeds: Vec<PathBuf>,
    pub osm: Option<PathBuf>,
    /// A tariff to use in place of the feeds' own fares.
    pub fares: Option<PathBuf>,
    pub max_transfer_meters: u32,
    pub gtfs_fares: GtfsFares,
    /// Fail on any fault that would otherwise be skipped and noted.
    pub strict: bool,
}

impl Default for BuildOptions {
    fn default() -> Self {
        Self {
            feeds: Vec::new(),
            osm: None,
            fares: None,
            max_transfer_meters: 1000,
            gtfs_fares: GtfsFares::default(),
            strict: false,
        }
    }
}

pub fn build(
    _options: &BuildOptions,
    _progress: &crate::Progress,
) -> farebox_engine::Result<farebox_engine::bundle::Bundle> {
    todo!()
}
