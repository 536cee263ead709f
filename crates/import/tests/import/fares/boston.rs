//! The MBTA: its tariff of 2018 as Farebox rules, and its own Fares v2.

use std::path::Path;

use super::*;
use crate::support::{real_data, repository, window};

fn tariff_2018() -> Files {
    let mut files = Files::read(&repository().join("examples/boston/fares-2018"));
    files.0.remove("README.md");
    files
}

fn build(data: &Path, feed: &str, tariff: Option<Files>) -> Built {
    let folder = tempfile::tempdir().unwrap();
    let fares = tariff.map(|tariff| tariff.save(folder.path()));
    Built::new(&BuildOptions {
        feeds: vec![data.join("boston").join(feed)],
        fares,
        ..BuildOptions::default()
    })
    .unwrap()
}

fn in_2018(test: &str) -> Option<Built> {
    Some(build(&real_data(test)?, "legs_2018.zip", Some(tariff_2018())))
}

#[test]
fn all_149_published_journeys_have_their_running_totals() {
    let Some(data) = real_data("all_149_published_journeys") else { return };
    let boston = build(&data, "legs_2018.zip", Some(tariff_2018()));
    assert_eq!(boston.warnings(), [""; 0]);
    let mut reader = csv::Reader::from_path(data.join("boston/journeys_2018.csv")).unwrap();
    let rides: Vec<_> = reader.records().map(Result::unwrap).collect();
    let journeys: Vec<_> = rides.chunk_by(|one, other| one[0] == other[0]).collect();
    assert_eq!(journeys.len(), 149);
    for journey in journeys {
        let rides: Vec<_> =
            journey.iter().map(|r| format!("{} {}>{} {}-{}", &r[2], &r[3], &r[4], &r[5], &r[6])).collect();
        let published: Vec<_> = journey.iter().map(|ride| &ride[7]).collect();
        assert_eq!(
            boston.till().on("2018-07-18").totals(&rides.join(", ")),
            published.join(" "),
            "{rides:?}"
        );
    }
}

#[test]
fn local_bus_then_inner_express_then_subway_costs_more_than_without_the_first_discount() {
    let Some(boston) = in_2018("local_bus_then_inner_express_then_subway") else { return };
    assert_eq!(boston.totals("132 5978>5070, 325 8308>117, Orange 70024>70014"), "1.70 4.00 6.25");
    assert_eq!(
        boston.totals("132 5978>5070, 101 5072>8308, 325 8308>117, Orange 70024>70014"),
        "1.70 1.70 5.70 5.70"
    );
}

#[test]
fn the_rules_hold_beyond_the_published_journeys() {
    let Some(boston) = in_2018("the_rules_hold_beyond_the_published_journeys") else { return };
    let cases = [
        ("Green-B 70149>70154, Green-E 70155>70239", "2.25 4.50"),
        ("Green-B 70149>70154, Green-E 70154>70200", "2.25 2.25"),
        ("Green-B 70149>70200, Orange 70020>70014, 1 93>101", "2.25 2.25 2.25"),
        ("741 17091>74617, 743 74611>7096, Blue 70047>70043", "0.00 0.00 2.25"),
        ("Red 70065>70079, 743 74611>7096, Blue 70047>70043", "2.25 2.25 2.25"),
        ("741 17091>74617, 1 93>101", "0.00 1.70"),
        ("1 93>101, Red 70069>70079, 1 93>101 10:00-10:10", "1.70 2.25 2.25"),
        ("1 93>101, Red 70069>70079, 1 93>101 10:01-10:10", "1.70 2.25 3.95"),
        ("1 93>101, Red 70069>70079, 505 6551>86971", "1.70 2.25 7.50"),
        ("504 6551>900, 505 6551>86971, 1 93>101", "4.00 5.25 6.95"),
        ("504 6551>900, 501 6551>900, 1 93>101", "4.00 8.00 8.00"),
        ("1 93>101, Boat-F4 Boat-Long>Boat-Charlestown, 1 93>101", "1.70 5.20 5.20"),
        ("Boat-F1 Boat-Hingham>Boat-Logan", "18.50"),
        ("CR-Middleborough Quincy Center>South Station", "2.25"),
        ("CR-Middleborough Brockton>Quincy Center", "4.00"),
        ("CR-Providence Wickford Junction>South Station", "12.50"),
    ];
    for (journey, totals) in cases {
        assert_eq!(boston.totals(journey), totals, "{journey}");
    }
}

#[test]
fn norwood_to_copley_has_the_published_frontier() {
    let Some(boston) = in_2018("norwood_to_copley") else { return };
    let (norwood, copley) =
        (Point { lon: -71.19874, lat: 42.18843 }, Point { lon: -71.07833, lat: 42.34928 });
    let rows =
        boston.plan(&window("2018-07-18T07:00", 1)).pareto(norwood, copley, &Control::default()).unwrap();
    assert_eq!(rows.iter().map(|row| row.fare).collect::<Vec<_>>(), [170, 225, 395, 750]);
    for (row, published) in rows.iter().zip([106.0, 81.0, 77.0, 69.0]) {
        // The published walks followed streets, and these are straight lines.
        assert!((f64::from(row.seconds) / 60.0 - published).abs() <= 2.0, "{rows:?}");
    }
}

#[test]
fn the_tariff_of_2018_prices_every_ride_of_the_later_timetable() {
    let Some(data) = real_data("the_tariff_of_2018_on_the_later_timetable") else { return };
    let boston = build(&data, "sunday.zip", Some(tariff_2018()));
    assert_eq!(boston.count("unpriced_route"), 0);
    assert_eq!(boston.totals("CR-Franklin FB-0148-02>NEC-2287, Red 70080>70072, 1 93>101"), "7.50 9.75 9.75");
}

#[test]
fn with_the_mbtas_own_fares_no_first_ride_is_priced_by_a_transfer_only_rule() {
    let Some(data) = real_data("with_the_mbtas_own_fares") else { return };
    let boston = build(&data, "sunday.zip", None);
    let (network, till) = (&boston.network, boston.till().on("2024-08-11"));
    let mut subway_rides = 0;
    for pattern in
        network.patterns().iter().filter(|pattern| network.routes()[pattern.route.index()].route_type <= 1)
    {
        let stops: Vec<_> =
            network.calls()[pattern.calls.range()].iter().map(|call| network.stop_label(call.stop)).collect();
        for from in &stops[..stops.len() - 1] {
            // The feed's only free rule for the subway is a transfer_only one.
            let ride = format!("{} {from}>{}", network.route_label(pattern.route), stops[stops.len() - 1]);
            assert_eq!(till.totals(&ride), "2.40", "{ride}");
            subway_rides += 1;
        }
    }
    assert!(subway_rides > 200);
    assert_eq!(till.totals("1 93>101, 1 101>93"), "1.70 3.40");
    assert_eq!(till.totals("Red 70065>70069, 1 93>101"), "2.40 2.40");
    assert_eq!(till.totals("741 17091>74617, Red 70080>70078, Orange 70020>70014"), "0.00 0.00 0.00");
    assert_eq!(till.totals("CR-Franklin FB-0148-02>NEC-2287"), "8.00");
}

#[test]
fn the_join_rules_of_2025_make_one_leg_of_two_trains() {
    let Some(data) = real_data("the_join_rules_of_2025") else { return };
    // The published tables have no stop times, so one invented trip makes them a network.
    let mut zip =
        zip::ZipArchive::new(std::fs::File::open(data.join("boston/tables_2025.zip")).unwrap()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    zip.extract(folder.path()).unwrap();
    let feed = Files::read(folder.path())
        .with("trips.txt", "trip_id,route_id,service_id\nt,CR-NewBedford,fare_regular")
        .times("t,08:00:00,08:00:00,FRS-0109-S,1\nt,09:00:00,09:00:00,NBM-0374-01,2");
    let boston = feed.build();
    let change_to = |stop| {
        boston
            .till()
            .on("2025-11-19")
            .totals(&format!("CR-NewBedford FRS-0109-S>NBM-0374-01, CR-NewBedford {stop}>NEC-2287"))
    };
    assert_eq!(change_to("NBM-0374-02"), "2.75 12.25");
    assert_eq!(change_to("NBM-0374-01"), "2.75 15.00");
}
