//! Real cities, from the folder that `FAREBOX_DATA` names.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use farebox_engine::network::Network;
use farebox_engine::tariff::Tariff;
use farebox_import::{BuildOptions, Progress, build};

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A city's folder. Without the data, says that the test is skipped.
pub fn data(city: &str) -> Option<PathBuf> {
    let folder = std::env::var_os("FAREBOX_DATA").filter(|folder| !folder.is_empty());
    if folder.is_none() {
        // Unlike `eprintln!`, this shows although the test passes.
        _ = writeln!(std::io::stderr(), "skipped a test on {city}: FAREBOX_DATA is not set");
    }
    Some(root().join(folder?).join(city))
}

pub fn load(options: &BuildOptions) -> (Arc<Network>, Arc<Tariff>) {
    let bundle = build(options, &Progress::default()).unwrap();
    let network = Network::open(bundle.image).unwrap();
    let tariff = Tariff::new(&bundle.tariff.unwrap(), &network).unwrap();
    (Arc::new(network), Arc::new(tariff))
}

pub fn porto_alegre(folder: &Path) -> (Arc<Network>, Arc<Tariff>) {
    load(&BuildOptions {
        feeds: vec![folder.join("bus.zip"), folder.join("rail.zip")],
        osm: Some(folder.join("streets.osm.pbf")),
        fares: Some(folder.join("fares.zip")),
        ..BuildOptions::default()
    })
}
