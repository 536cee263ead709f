//! Farebox rules.

use farebox_engine::ErrorKind;
use farebox_engine::machine::MAX_STATES;

use super::*;
use crate::support::window;

const ZONES: &str = "# zones.csv\nzone,zone_id,stop\ninner,1,\nmiddle,2,\nouter,3,\n";

/// A bus costs 2.00 and issues a ticket; the metro costs 3.00 and rail 5.00.
fn ticket_town(ticket: &str, discounts: &str) -> Built {
    town_with(&format!(
        "# prices.csv\nfare,route_type,price,ticket\nbus,3,2.00,bus\nmetro,1,3.00\nrail,2,5.00
         # tickets.csv\nticket,minutes,uses,consecutive\nbus,{ticket}\nlast,10,1
         # discounts.csv\nticket,fare,method,amount,next_ticket,restart_clock,rider_category\n{discounts}"
    ))
}

#[test]
fn a_flat_fare_is_one_row() {
    assert_eq!(town_with("# prices.csv\nfare,price\nflat,2").totals("bus1 A>B, rail B>C"), "2.00 4.00");
}

#[test]
fn the_highest_priority_counts_and_then_the_least_price() {
    let town = town_with(
        "# prices.csv\nfare,route,route_type,agency,price,priority
         any,,,X,2.50\nbus,,3,,1.50\nexpress,express,,,4.00,1\nmetro,metro*,,,2.00",
    );
    let alone =
        ["bus1 A>B", "bus2 A>B", "express A>B", "metro2 A>B", "rail A>B"].map(|ride| town.totals(ride));
    assert_eq!(alone, ["1.50", "1.50", "4.00", "2.00", "2.50"]);
    assert!(town.warnings().is_empty(), "{:?}", town.warnings());
}

#[test]
fn a_dearer_exception_without_a_priority_gets_a_warning() {
    let town = town_with("# prices.csv\nfare,route,route_type,price\nbus,,3,1.50\nexpress,express,,4.00");
    let warning = "prices has rows that need a higher priority, as a wider row is cheaper: (fare express, route express)";
    assert_eq!(town.warnings(), [warning]);
}

#[test]
fn a_stop_in_two_zones_pays_the_cheaper_way_and_a_named_stop_leaves_its_old_zone() {
    let town = town_with(&format!(
        "{ZONES}inner,,C\nmiddle,,C\nouter,,S
         # prices.csv\nfare,from_zone,to_zone,both_ways,price
         one,inner,inner,,2\ntwo,inner,middle,true,3\ntwo,middle,outer,true,3\nthree,inner,outer,,5"
    ));
    let alone = ["rail A>C", "rail C>D", "rail T1>A", "rail A>S1", "rail D>A"].map(|ride| town.totals(ride));
    assert_eq!(alone, ["2.00", "3.00", "3.00", "5.00", "-"]);
}

#[test]
fn a_period_goes_by_the_day_and_time_of_boarding() {
    let town = town_with(
        "# periods.csv\nperiod,days,start_time,end_time\npeak,mon-fri,07:00,09:00\npeak,sun,22:00,
         # prices.csv\nfare,period,price,priority\nride,,2\nride,peak,3,1",
    );
    let at = |day, times| town.till().on(day).totals(&format!("bus1 A>B {times}"));
    let times = ["06:59:59-07:30", "07:00-07:30", "08:59:59-09:30", "09:00-09:30"];
    assert_eq!(times.map(|times| at(DAY, times)), ["2.00", "3.00", "3.00", "2.00"]);
    assert_eq!([at("2026-03-07", "08:00-08:10"), at("2026-03-08", "23:50-23:59")], ["2.00", "3.00"]);
}

#[test]
fn a_rider_lets_a_bus_go_by_for_the_off_peak_fare() {
    let feed = town()
        .and("trips.txt", "u,bus1,daily")
        .and("stop_times.txt", "u,08:30:00,08:30:00,A,1\nu,09:10:00,09:10:00,D,2");
    let tariff = "# periods.csv\nperiod,end_time\npeak,08:30\n# prices.csv\nfare,period,price,priority\nride,,2\nride,peak,3,1";
    let town = with_tariff(&feed, &files(Files::default(), tariff)).unwrap();
    let frontier = town.frontier(town.position("A"), town.position("D"), &window("2026-03-04T07:55", 1));
    assert_eq!(frontier, ["2.00 75 min bus1", "3.00 45 min bus1"]);
}

#[test]
fn distance_is_measured_along_the_stops_called_at() {
    // One hop is 11,120 m.
    let town =
        town_with("# prices.csv\nfare,min_km,max_km,price\nshort,,11.12,1\nmedium,11.12,30,2\nlong,30,,3");
    let alone = ["rail S1>S2", "rail A>B", "rail A>B>C", "rail A>B>C>B"].map(|ride| town.totals(ride));
    assert_eq!(alone, ["1.00", "2.00", "2.00", "3.00"]);
}

#[test]
fn each_method_of_discount_charges_what_it_says() {
    let second =
        |discount| ticket_town("60,1", &format!("bus,metro,{discount}")).totals("bus1 A>B, metro1 B>C");
    let methods = ["free", "difference", "price,0.25", "amount_off,0.75", "amount_off,9", "percent_off,33.5"];
    assert_eq!(
        methods.map(second),
        ["2.00 2.00", "2.00 3.00", "2.00 2.25", "2.00 4.25", "2.00 2.00", "2.00 4.00"]
    );
}

#[test]
fn a_ticket_is_good_up_to_its_last_second_and_for_its_uses() {
    let town = ticket_town("60,2", "bus,bus,free");
    assert_eq!(town.totals("bus1 A>B, bus2 B>C 09:00:00-09:30"), "2.00 2.00");
    assert_eq!(town.totals("bus1 A>B, bus2 B>C 09:00:01-09:30"), "2.00 4.00");
    assert_eq!(town.totals("bus1 A>B, bus2 B>C, bus1 C>D, bus2 D>E, bus1 E>A"), "2.00 2.00 2.00 4.00 4.00");
}

#[test]
fn the_difference_is_from_the_dearest_ride_so_far() {
    let town = ticket_town(",", "bus,metro,difference\nbus,rail,difference");
    assert_eq!(town.totals("bus1 A>B, metro1 B>C, rail C>D, metro1 D>E"), "2.00 3.00 5.00 5.00");
}

#[test]
fn a_chain_keeps_the_first_clock_unless_it_is_restarted() {
    let journey = |last| format!("bus1 A>B 08:00-08:10, metro1 B>C 08:55-08:58, rail C>D {last}-09:30");
    let kept = ticket_town("60,1", "bus,metro,free,,last\nlast,rail,free");
    assert_eq!(
        ["09:00", "09:01"].map(|last| kept.totals(&journey(last))),
        ["2.00 2.00 2.00", "2.00 2.00 7.00"]
    );
    let restarted = ticket_town("60,1", "bus,metro,free,,last,true\nlast,rail,free");
    assert_eq!(
        ["09:05", "09:06"].map(|last| restarted.totals(&journey(last))),
        ["2.00 2.00 2.00", "2.00 2.00 7.00"]
    );
}

#[test]
fn a_ticket_survives_an_unrelated_ride_unless_it_is_consecutive() {
    let journey = "bus1 A>B, rail B>C, bus2 C>D";
    assert_eq!(ticket_town("60,1", "bus,bus,free").totals(journey), "2.00 7.00 7.00");
    assert_eq!(ticket_town("60,1,true", "bus,bus,free").totals(journey), "2.00 7.00 9.00");
}

#[test]
fn a_change_is_free_only_inside_a_paid_area() {
    let town = town_with(
        "# prices.csv\nfare,route_type,price\nmetro,1,3\nbus,3,2
         # free_changes.csv\nfrom_fare,to_fare\nmetro,metro
         # paid_areas.csv\nstop,paid_area\nT,\nC,tunnel\nD,tunnel",
    );
    let change = |from, to| town.totals(&format!("metro1 A>{from}, metro2 {to}>E"));
    assert_eq!(
        [("B", "B"), ("S1", "S2"), ("T1", "T1"), ("C", "D")].map(|(a, b)| change(a, b)),
        ["3.00 3.00"; 4]
    );
    assert_eq!([("B", "C"), ("T1", "T2")].map(|(a, b)| change(a, b)), ["3.00 6.00"; 2]);
    assert_eq!(town.totals("metro1 A>S1, bus1 S1>S2, metro2 S2>E"), "3.00 5.00 8.00");
}

#[test]
fn categories_have_their_own_prices_discounts_and_caps() {
    let town = town_with(
        "# prices.csv\nfare,rider_category,price\nride,,2\nride,senior,1
         # caps.csv\nrider_category,cap\n,5\nsenior,1.50",
    );
    let journey = "bus1 A>B, bus2 B>C, rail C>D";
    assert_eq!(town.totals(journey), "2.00 4.00 5.00");
    assert_eq!(town.till().rider(category("senior")).totals(journey), "1.00 1.50 1.50");
    let unknown = town.till().rider(category("child")).price(journey).unwrap_err();
    assert_eq!((unknown.kind, unknown.hint.unwrap().as_str()), (ErrorKind::NotFound, "Choose from: senior."));
    assert!(town.till().rider(carrying(&["card"])).price(journey).is_err());

    let town = ticket_town("60,1", "bus,bus,price,0.50\nbus,bus,free,,,,youth");
    assert_eq!(town.totals("bus1 A>B, bus2 B>C"), "2.00 2.50");
    assert_eq!(town.till().rider(category("youth")).totals("bus1 A>B, bus2 B>C"), "2.00 2.00");
}

#[test]
fn an_unknown_price_is_never_zero() {
    let town = town_with("# prices.csv\nfare,route_type,price\nrail,2,5");
    let journey = "rail A>B, bus1 B>C, rail C>D";
    assert_eq!(town.totals(journey), "5.00 - -");
    assert_eq!(town.till().rider(unpriced_at("1.25")).totals(journey), "5.00 6.25 11.25");
    assert_eq!(town.count("unpriced_route"), 1);
    assert!(town.frontier(town.position("A"), town.position("D"), &window("2026-03-04T07:55", 1)).is_empty());
    for fare in ["-1", "1.001", "NaN"] {
        assert!(town.till().rider(unpriced_at(fare)).price(journey).is_err(), "{fare}");
    }
}

#[test]
fn each_charge_names_its_rule() {
    let town = town_with(
        "# prices.csv\nfare,route_type,price,ticket\nbus,3,2,bus\nmetro,1,3\nrail,2,5
         # tickets.csv\nticket\nbus\n# discounts.csv\nticket,fare,method,amount\nbus,metro,amount_off,0.75
         # free_changes.csv\nfrom_fare,to_fare\nmetro,metro\n# caps.csv\ncap\n7",
    );
    let rules = [
        "prices: fare bus, route_type 3; issues ticket bus",
        "discounts: ticket bus, fare metro: amount_off 0.75",
        "free_changes: from_fare metro, to_fare metro",
        "prices: fare rail, route_type 2; total capped at 7.00",
    ];
    assert_eq!(town.till().rules("bus1 A>B, metro1 B>S1, metro2 S2>C, rail C>D"), rules);
}

#[test]
fn rides_out_of_order_are_refused() {
    let town = town_with("# prices.csv\nfare,price\nflat,2");
    let error = |journey| town.till().price(journey).unwrap_err().message;
    assert_eq!(error("bus1 A>B 08:10-08:00"), "ride 1 alights before it boards");
    assert_eq!(
        error("bus1 A>B 08:00-08:10, bus2 B>C 08:05-08:20"),
        "ride 2 boards before the ride before it alights"
    );
}

#[test]
fn a_faulty_tariff_is_refused_with_file_line_and_reason() {
    let prices =
        |rows| format!("{ZONES}# prices.csv\nfare,price,ticket,from_zone,to_zone,both_ways,period\n{rows}\n");
    let tickets = prices("bus,2")
        + "# tickets.csv\nticket\nbus\n# discounts.csv\nticket,fare,method,amount,next_ticket\n";
    let cases = [
        (prices("bus,2\nbus,3"), "prices.csv line 3: contradicts fares/prices.csv line 2"),
        (
            prices("bus,2,,inner,outer,true\nbus,3,,outer,inner"),
            "prices.csv line 3: contradicts fares/prices.csv line 2",
        ),
        (prices("bus,2,pass"), "prices.csv line 2: ticket \"pass\" is not in tickets"),
        (prices("bus,2,,iner"), "prices.csv line 2: from_zone \"iner\" is not in zones"),
        (prices("bus,2,,,,,peak"), "prices.csv line 2: period \"peak\" is not in periods"),
        (prices("bus,"), "prices.csv line 2: price is empty"),
        (prices("bus,2\nTotal,2"), "prices.csv line 3: the row looks like a spreadsheet's total"),
        (prices("bus,-2"), "prices.csv line 2: price \"-2\" is negative"),
        (prices("bus,2.0001"), "prices.csv line 2: price \"2.0001\" is not a multiple of 0.01"),
        (prices("bus,two"), "prices.csv line 2: price \"two\" is not a number"),
        (
            prices("bus,2") + "# tariff.csv\ncurrency\nUSD\nEUR",
            "tariff.csv line 3: a tariff has one currency",
        ),
        (
            prices("bus,2") + "# periods.csv\nperiod,start_time,end_time\nnight,22:00,05:00",
            "periods.csv line 2: start_time is not before",
        ),
        (
            prices("bus,2") + "# periods.csv\nperiod,days\npeak,workdays",
            "periods.csv line 2: days \"workdays\" is not",
        ),
        (tickets.clone() + "bus,tram,free", "discounts.csv line 2: fare \"tram\" is not in prices"),
        (
            tickets.clone() + "bus,bus,free,,pass",
            "discounts.csv line 2: next_ticket \"pass\" is not in tickets",
        ),
        (tickets.clone() + "bus,bus,free,1", "discounts.csv line 2: the method free takes no amount"),
        (
            tickets.clone() + "bus,bus,percent_off,101",
            "discounts.csv line 2: amount \"101\" is not a number from 0 to 100",
        ),
        (tickets + "bus,bus,half", "discounts.csv line 2: method \"half\" is unknown"),
    ];
    for (tariff, expected) in cases {
        let message = refusal(&tariff);
        assert!(message.starts_with(&format!("fares/{expected}")), "{message}");
    }
    assert!(refusal("# fares.csv\nfare,price\nbus,2").ends_with("holds no fares"));
}

#[test]
fn routes_and_stops_that_the_network_lacks_are_warnings() {
    let town = town_with(
        "# zones.csv\nzone,stop\nfar,Z\n# prices.csv\nfare,route,price,from_zon\nany,,2\nold,tram,1\nold,night*,1",
    );
    let warnings = [
        "prices has routes that the network lacks: night*, tram",
        "zones has stops that the network lacks: Z",
    ];
    assert_eq!(town.warnings(), warnings);
    assert_eq!(town.totals("bus1 A>B"), "2.00");
    assert_eq!(town.count("unknown_column"), 1);
}

#[test]
fn a_misspelt_column_that_is_filled_in_is_refused() {
    let slips = [
        ("Routes", "route"),
        ("ruote", "route"),
        ("route_id", "route"),
        ("fromZon", "from_zone"),
        ("rider_categories", "rider_category"),
    ];
    for (written, meant) in slips {
        let message = refusal(&format!("# prices.csv\nfare,price,{written}\nbus,2,\nrail,5,rail"));
        assert!(message.starts_with("fares/prices.csv line 3: "), "{message}");
        assert!(message.ends_with(&format!("did you mean {meant}?")), "{message}");
    }
}

#[test]
fn a_misspelt_file_is_refused() {
    let message = refusal("# prices.csv\nfare,price\nbus,2\n# discount.csv\nticket,fare\nslip,bus");
    assert!(message.starts_with("fares/discount.csv"), "{message}");
    assert!(message.ends_with("did you mean discounts.csv?"), "{message}");
}

#[test]
fn columns_of_remarks_are_only_noted() {
    let town = town_with("# prices.csv\nfare,price,note,notes,name,comment,source,date\nany,2,a,b,c,d,e,f");
    assert_eq!((town.totals("bus1 A>B").as_str(), town.count("unknown_column")), ("2.00", 6));
}

#[test]
fn a_tariff_that_needs_too_many_states_is_refused() {
    // Each price leaves the ticket with another value.
    let prices: String = (0..=MAX_STATES).map(|n| format!("fare{n},{n},ticket\n")).collect();
    let message = refusal(&format!(
        "# prices.csv\nfare,price,ticket\n{prices}# tickets.csv\nticket\nticket
         # discounts.csv\nticket,fare,method\nticket,fare0,difference"
    ));
    assert!(message.contains(&format!("{MAX_STATES} states")), "{message}");
}
