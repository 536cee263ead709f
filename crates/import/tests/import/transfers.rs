//! `transfers.txt`.

use crate::support::{Built, Files};

/// Trip `t` reaches platform P of station S at 08:10. Trips leave its platform Q for D at 08:10, 08:12
/// and 08:20, and take 30 minutes.
fn station(transfers: &str) -> Built {
    Files::feed()
        .and("stops.txt", "S,1,1.2,1,\nP,1,1.2,0,S\nQ,1,1.2,0,S\ndoor,1,1.2,2,S")
        .and("routes.txt", "On,3")
        .and("trips.txt", "u,On,daily")
        .times("t,8:00,8:00,A,1\nt,8:10,8:10,P,2\nu,8:10,8:10,Q,1\nu,8:40,8:40,D,2")
        .with("frequencies.txt", "trip_id,start_time,end_time,headway_secs\nu,8:10,8:13,120\nu,8:20,8:21,60")
        .with(
            "transfers.txt",
            "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id,to_trip_id",
        )
        .and("transfers.txt", transfers)
        .build()
}

#[test]
fn each_type_decides_which_vehicle_is_caught() {
    let minutes = |rows| station(rows).minutes("A", "D", "2026-03-04 07:50");
    assert_eq!(minutes(""), Some(52.0));
    assert_eq!(minutes("P,Q,0"), Some(52.0));
    assert_eq!(minutes("P,Q,1"), Some(50.0));
    assert_eq!(minutes("P,Q,2,120"), Some(52.0));
    assert_eq!(minutes("P,Q,2,121"), Some(60.0));
    assert_eq!(minutes("P,Q,3"), None);
    assert_eq!(minutes("Q,P,3"), Some(52.0));
}

#[test]
fn a_stations_row_holds_for_all_its_platforms() {
    let built = station("S,S,2,300\nS,A,1");
    let rules =
        [("P", "Q"), ("Q", "P"), ("P", "P"), ("Q", "A"), ("A", "Q")].map(|(a, b)| built.transfer(a, b));
    assert_eq!(rules, ["300 s", "300 s", "300 s", "timed", "none"]);
}

#[test]
fn a_platforms_row_beats_its_stations_in_either_order() {
    for (platform, rule) in [("P,Q,1", "timed"), ("P,Q,0", "walk"), ("P,S,2,30", "30 s")] {
        for rows in [format!("S,S,3\n{platform}"), format!("{platform}\nS,S,3")] {
            let built = station(&rows);
            assert_eq!([built.transfer("P", "Q"), built.transfer("Q", "P")], [rule, "none"], "{rows}");
        }
    }
}

#[test]
fn of_two_equally_specific_rows_the_stricter_counts() {
    for rows in ["P,S,2,30\nS,Q,2,90", "P,Q,2,90\nP,Q,1", "P,Q,1\nP,Q,2,90"] {
        assert_eq!(station(rows).transfer("P", "Q"), "90 s", "{rows}");
    }
}

#[test]
fn a_row_for_a_route_a_trip_or_an_entrance_is_not_applied_to_the_whole_stop() {
    let built = station("P,Q,3,,R,\nP,Q,1,,,u\n,,4,,,u\ndoor,Q,3");
    assert_eq!(built.transfer("P", "Q"), "walk");
    assert_eq!(
        ["route_transfer", "in_seat_transfer", "unknown_stop"].map(|kind| built.count(kind)),
        [2, 1, 1]
    );
}

#[test]
fn na_names_no_route_or_trip_unless_one_has_that_id() {
    let built = station("P,Q,2,300,NA,NA");
    assert_eq!((built.transfer("P", "Q").as_str(), built.count("route_transfer")), ("300 s", 0));

    let built = Files::feed()
        .and("routes.txt", "NA,3")
        .with("transfers.txt", "from_stop_id,to_stop_id,transfer_type,from_route_id\nD,A,1,NA")
        .build();
    assert_eq!((built.transfer("D", "A").as_str(), built.count("route_transfer")), ("none", 1));
}
