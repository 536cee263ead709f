//! Settings, each of them sometimes at an edge of its range.

use farebox_engine::query::Settings;

use super::{Dice, Period};
use crate::city::{City, civil};

pub fn random(city: &City, period: &Period, dice: &mut Dice) -> Settings {
    let zone = &city.feeds[0].timezone;
    // Ends that are not whole minutes; the departures stay the same.
    let (early, short) = if dice.chance(10) { (dice.rng.i64(0..60), dice.rng.i64(0..60)) } else { (0, 0) };
    let (start, end) = (period.start - early, period.start + period.window - short);
    let route_name = |dice: &mut Dice| {
        let route = dice.pick(&city.routes);
        if dice.chance(50) { route.id } else { format!("{}:{}", city.feeds[route.feed].name, route.id) }
    };
    let route_types = |dice: &mut Dice| {
        let mut types = vec![city.routes[0].route_type.into(), dice.pick(&city.routes).route_type.into()];
        types.dedup();
        types
    };
    Settings {
        percentile: dice.pick(&[0.0, 1.0, 5.0, 5.0, 10.0, 25.0, 33.3, 50.0, 50.0, 50.0, 70.0, 95.0, 100.0]),
        max_minutes: period.horizon as f64 / 60.0 + dice.pick(&[0.0, 0.0, 0.0, 0.0, 0.5, -0.01]),
        max_fare: dice.maybe(30, |dice| dice.price() + dice.price() + 100),
        max_rides: dice.pick(&[1, 2, 2, 3, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 5, 5, 6]),
        max_walk_minutes: dice.pick(&[2.0, 5.0, 12.5, 20.0, 20.0, 30.0]),
        walk_speed_kmh: dice.pick(&[3.6, 5.0, 5.0, 7.0]),
        board_slack_seconds: dice.pick(&[0, 0, 0, 1, 60, 60, 60, 150]),
        samples: dice.maybe(10, |dice| dice.rng.i64(1..=period.window / 60)),
        seed: dice.rng.i64(0..1000),
        route_types: dice.maybe(5, route_types),
        exclude_routes: dice.maybe(8, route_name).into_iter().collect(),
        ..Settings::new(civil(zone, start), civil(zone, end))
    }
}
