//! On real cities, every method on three threads gives the rows of the plain label search on one.

use std::path::PathBuf;
use std::sync::Arc;

use farebox_engine::Control;
use farebox_engine::network::Network;
use farebox_engine::query::{Decay, DecayShape, Destinations, Measure, Method, Plan, Settings};
use farebox_engine::tariff::Tariff;
use farebox_engine::walk::Point;
use farebox_import::BuildOptions;
use jiff::ToSpan;
use jiff::civil::{DateTime, date};

use crate::real::{data, load, porto_alegre, root};

fn settings(start: DateTime, departures: i64, max_minutes: f64) -> Settings {
    Settings { max_minutes, ..Settings::new(start, start + departures.minutes()) }
}

/// The positions of calls spread over the timetable, so that busy stops are favoured.
fn sample(network: &Network, count: usize) -> Vec<Option<Point>> {
    let mut rng = fastrand::Rng::with_seed(count as u64);
    let stop = |_| network.calls()[rng.usize(..network.calls().len())].stop;
    (0..count).map(stop).map(|stop| Some(network.stops()[stop.index()].position.into())).collect()
}

fn assert_methods_agree((network, tariff): &(Arc<Network>, Arc<Tariff>), settings: &Settings) {
    let control = Control::default();
    let (origins, places) = (sample(network, 4), sample(network, 500));
    let destinations = Destinations::link(network, &places, settings.walking().unwrap(), &control).unwrap();
    let measure = Measure {
        time_cutoffs: &[30.0, settings.max_minutes],
        fare_cutoffs: &[Some(250), Some(500), None],
        own_budgets: None,
        opportunities: &[(1..=places.len()).map(|count| count as f64 / 7.0).collect()],
        decay: Decay { shape: DecayShape::Step, minutes: None, sd_minutes: None },
    };
    let mut plan = Plan::new(network.clone(), Some(tariff.clone()), settings, &control).unwrap();
    let mut rows = |method, threads| {
        plan.set_method(method);
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let matrix = plan.matrix(&origins, &destinations, &control).unwrap();
            (matrix, plan.accessibility(&origins, &destinations, &measure, &control).unwrap())
        })
    };

    let plain = rows(Method::Labels, 1);
    let paid_rows = plain.0.iter().flatten().flatten().filter(|row| row.fare > 0).count();
    assert!(paid_rows > 50, "only {paid_rows} rows have a fare");
    for method in Method::all() {
        let (matrix, accessibility) = rows(method, 3);
        assert!(matrix == plain.0, "the matrix differs by {method:?}");
        assert_eq!(accessibility, plain.1, "by {method:?}");
    }
}

#[test]
fn porto_alegre_with_clocks_that_bind_and_that_do_not() {
    let Some(folder) = data("porto_alegre") else { return };
    let city = porto_alegre(&folder);
    let start = date(2019, 5, 13).at(7, 0, 0, 0);
    assert_methods_agree(&city, &settings(start, 80, 60.0));
    assert_methods_agree(&city, &settings(start, 10, 120.0));
}

#[test]
fn boston_with_the_2018_tariff() {
    let Some(folder) = data("boston") else { return };
    let fares = Some(root().join("examples/boston/fares-2018"));
    let city =
        load(&BuildOptions { feeds: vec![folder.join("sunday.zip")], fares, ..BuildOptions::default() });
    assert_methods_agree(&city, &settings(date(2024, 8, 11).at(14, 0, 0, 0), 60, 60.0));
}

#[test]
fn bay_area_with_each_feeds_own_fares() {
    let Some(folder) = data("bay_area") else { return };
    let mut feeds: Vec<PathBuf> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    feeds.retain(|path| path.extension().is_some_and(|ending| ending == "zip"));
    feeds.sort();
    let city = load(&BuildOptions { feeds, ..BuildOptions::default() });
    assert_methods_agree(&city, &settings(date(2018, 8, 22).at(7, 0, 0, 0), 60, 120.0));
}
