//! Midnight, daylight saving and time zones, from the files through to a journey.
//!
//! In New York the clocks go forward at 02:00 on 2026-03-08 and back at 02:00 on 2026-11-01.

use farebox_engine::query::Settings;

use crate::support::{Files, build_together, window};

/// The feed's trip runs on one service day only, between two times.
fn once(day: &str, leaves: &str, arrives: &str) -> Files {
    Files::feed()
        .without("calendar.txt")
        .with("calendar_dates.txt", &format!("service_id,date,exception_type\ndaily,{day},1"))
        .times(&format!("t,{leaves},{leaves},A,1\nt,{arrives},{arrives},D,2"))
}

#[test]
fn a_trip_past_midnight_is_seen_from_both_days() {
    let built = once("20260304", "24:20", "24:50").build();
    assert_eq!(built.minutes("A", "D", "2026-03-04 23:50"), Some(60.0));
    assert_eq!(built.minutes("A", "D", "2026-03-05 00:10"), Some(40.0));
}

#[test]
fn the_next_days_first_trip_is_seen_before_midnight() {
    let built = Files::feed().times("t,00:10,00:10,A,1\nt,00:40,00:40,D,2").build();
    assert_eq!(built.minutes("A", "D", "2026-03-04 23:50"), Some(50.0));
}

#[test]
fn a_window_across_midnight_uses_the_trips_of_both_days() {
    let built = once("20260304", "23:56", "24:06")
        .and("calendar_dates.txt", "next,20260305,1")
        .and("trips.txt", "u,R,next")
        .and("stop_times.txt", "u,00:10,00:10,A,1\nu,00:30,00:30,D,2")
        .build();
    // From 23:50 to 23:55 the times are 16 down to 11; from 23:56 to 00:09, 34 down to 21.
    let at =
        |percentile| built.minutes_with("A", "D", &Settings { percentile, ..window("2026-03-04 23:50", 20) });
    assert_eq!([5.0, 30.0, 35.0, 100.0].map(at), [11.0, 16.0, 21.0, 34.0].map(Some));
}

#[test]
fn daytime_trips_keep_their_clock_times_when_the_clocks_change() {
    let built = Files::feed().build();
    for day in ["2026-03-07", "2026-03-08", "2026-03-09", "2026-11-01"] {
        assert_eq!(built.minutes("A", "D", &format!("{day} 07:50")), Some(50.0), "{day}");
    }
}

#[test]
fn the_hour_that_is_skipped_takes_no_time() {
    let built = once("20260308", "03:10", "03:30").build();
    assert_eq!(built.minutes("A", "D", "2026-03-08 01:50"), Some(40.0));
}

#[test]
fn times_count_from_noon_less_twelve_hours() {
    // That is 23:00 the evening before in spring, and the first 01:00 in autumn.
    let built = Files::feed().times("t,00:30,00:30,A,1\nt,00:50,00:50,D,2").build();
    assert_eq!(built.minutes("A", "D", "2026-03-07 23:20"), Some(30.0));
    assert_eq!(built.minutes("A", "D", "2026-11-01 00:50"), Some(60.0));
}

#[test]
fn the_night_befores_trips_run_on_through_the_change() {
    // 26:30 is 03:30 by the clock in spring, and the second 01:30 in autumn.
    assert_eq!(once("20260307", "26:30", "26:40").build().minutes("A", "D", "2026-03-08 03:20"), Some(20.0));
    assert_eq!(once("20261031", "26:30", "26:40").build().minutes("A", "D", "2026-11-01 00:50"), Some(110.0));
}

/// A feed that carries on from D, in another zone.
fn onward(zone: &str, day: &str, leaves: &str, arrives: &str) -> Files {
    once(day, leaves, arrives)
        .with("agency.txt", &format!("agency_timezone\n{zone}"))
        .with("stops.txt", "stop_id,stop_lat,stop_lon\nA,1,1.4\nD,1,2")
}

#[test]
fn each_feed_counts_in_its_own_zone_and_windows_in_the_firsts() {
    let (east, west) = (Files::feed(), onward("America/Chicago", "20260304", "07:50", "08:10"));
    let built = build_together(&[("east", &east), ("west", &west)]);
    assert_eq!(built.minutes("east:A", "west:D", "2026-03-04 07:50"), Some(80.0));
    let built = build_together(&[("west", &west), ("east", &east)]);
    assert_eq!(built.minutes("east:A", "west:D", "2026-03-04 06:50"), Some(80.0));
}

#[test]
fn a_zone_without_daylight_saving_drifts_against_one_with_it() {
    let minutes = |day: &str| {
        let west = onward("America/Phoenix", day, "06:50", "07:00");
        let built = build_together(&[("east", &Files::feed()), ("west", &west)]);
        let settings = Settings { max_minutes: 180.0, ..window(&format!("{day} 07:50"), 1) };
        built.minutes_with("east:A", "west:D", &settings)
    };
    assert_eq!([minutes("2026-03-07"), minutes("2026-03-09")], [Some(70.0), Some(130.0)]);
}

#[test]
fn a_feed_across_the_date_line_runs_by_its_own_date() {
    let far = onward("Pacific/Auckland", "20260305", "02:50", "03:10");
    let built = build_together(&[("near", &Files::feed()), ("far", &far)]);
    assert_eq!(built.minutes("near:A", "far:D", "2026-03-04 07:50"), Some(80.0));
    assert_eq!(built.minutes("near:A", "far:D", "2026-03-05 07:50"), None);
}
