//! What a case puts to the test. Agreement on cases in which nothing happens would show nothing.

use farebox_engine::Money;
use farebox_engine::network::StopIx;
use farebox_engine::tariff::GivenRide;

use crate::answers::{Choices, Journey};
use crate::case::{Case, Enumeration};
use crate::pricing::Pricer;
use crate::timetable::Vehicle;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feature {
    /// An optimal journey has two rides or more.
    Change,
    /// An optimal journey has three rides or more.
    ThreeRides,
    /// A frontier has two rows or more.
    TradeOff,
    /// An optimal journey costs less than its rides would alone.
    Discount,
    /// An optimal journey costs more than its rides would alone: an allowance is negative.
    Surcharge,
    /// An optimal journey costs less than its first part, or that part has no price.
    FallingTotal,
    /// The optimal journeys differ from those of the same tariff without clocks.
    Expiry,
    /// They differ from those of a rider who takes the first vehicle that serves each ride.
    Waiting,
}

type Optimum = (Money, i64, usize);

/// The features of the first departure from the first origin.
pub fn features<T: Pricer>(case: &Case<T>) -> Vec<Feature> {
    let network = case.city.network();
    let timetable = case.timetable(&network);
    let enumeration = case.enumerate(&network, &timetable, case.origins[0]);
    let choices = enumeration.choices();
    let optima = |choices: &[Choices<'_>]| -> Vec<Vec<Optimum>> {
        choices.iter().map(|place| place.optimal_at_first_departure(case.settings.max_fare)).collect()
    };
    let best = optima(&choices);

    let mut optimal: Vec<&Journey<'_>> = Vec::new();
    for (place, best) in choices.iter().zip(&best) {
        optimal.extend(place.journeys.iter().filter(|journey| {
            let seconds = place.travel_time(journey, timetable.departures[0]);
            seconds.is_some_and(|seconds| best.contains(&(journey.fare, seconds, journey.rides.len())))
        }));
    }
    let fare = |rides: &[GivenRide<'_>]| case.tariff.fare(&case.city, rides);
    let alone = |journey: &Journey<'_>| journey.rides.chunks(1).map(fare).sum::<Option<Money>>();
    let falls = |journey: &Journey<'_>| {
        (1..journey.rides.len()).any(|end| fare(&journey.rides[..end]).is_none_or(|part| part > journey.fare))
    };

    let timeless = Case { tariff: case.tariff.without_clocks(), ..case.clone() };
    let timeless = timeless.enumerate(&network, &timetable, case.origins[0]);
    let mut impatient = enumeration.choices();
    for place in &mut impatient {
        place.journeys.retain(|journey| !lets_a_vehicle_go_by(&enumeration, journey.rides));
    }
    let rows = |place: &Choices<'_>| place.frontier(case.settings.max_fare, case.settings.percentile).len();

    let found = [
        (Feature::Change, optimal.iter().any(|journey| journey.rides.len() >= 2)),
        (Feature::ThreeRides, optimal.iter().any(|journey| journey.rides.len() >= 3)),
        (Feature::TradeOff, choices.iter().any(|place| rows(place) >= 2)),
        (
            Feature::Discount,
            optimal.iter().any(|journey| alone(journey).is_some_and(|sum| journey.fare < sum)),
        ),
        (
            Feature::Surcharge,
            optimal.iter().any(|journey| alone(journey).is_some_and(|sum| journey.fare > sum)),
        ),
        (Feature::FallingTotal, optimal.iter().any(|journey| falls(journey))),
        (Feature::Expiry, optima(&timeless.choices()) != best),
        (Feature::Waiting, optima(&impatient) != best),
    ];
    found.into_iter().filter_map(|(feature, is_found)| is_found.then_some(feature)).collect()
}

/// Whether a rider who sets out at the first departure could make one of the rides sooner.
fn lets_a_vehicle_go_by(enumeration: &Enumeration<'_>, rides: &[GivenRide<'_>]) -> bool {
    let timetable = enumeration.timetable;
    let seconds_to = |stop: StopIx, ways: &[(StopIx, i64)]| {
        ways.iter().find(|way| way.0 == stop).expect("a way to the stop").1
    };
    rides.iter().enumerate().any(|(index, ride)| {
        let stop = ride.stops[0];
        let ready = match rides[..index].last() {
            None => timetable.departures[0] + seconds_to(stop, &enumeration.walks.to_stops) + timetable.slack,
            Some(last) => {
                last.alight + seconds_to(stop, &timetable.changes[last.stops[last.stops.len() - 1].index()])
            }
        };
        let serves = |vehicle: &Vehicle, call: usize| {
            vehicle.alightings(call).map(|alight| vehicle.ride(call, alight)).any(|sooner| {
                (sooner.route, sooner.stops) == (ride.route, ride.stops) && sooner.alight <= ride.alight
            })
        };
        let mut sooner = timetable.boardings_from(stop, ready).iter().take_while(|at| at.time < ride.board);
        sooner.any(|boarding| serves(&timetable.vehicles[boarding.vehicle], boarding.call))
    })
}
