//! Which trips an analysis may use: those that run in its span, on routes that it does not leave out.

use jiff::civil::Date;
use jiff::{Span, Timestamp};

use super::Settings;
use crate::machine::Scope;
use crate::network::{FeedIx, Network, RouteIx, ServiceIx, basic_route_type};
use crate::search::{DatedTrip, Lists};
use crate::{Control, Error, Reservation, Result};

const DAY: i64 = 86_400;
/// How many routes a warning names.
const NAMED: usize = 12;

pub(super) struct Service {
    /// By network pattern.
    pub trips: Lists<DatedTrip>,
    pub warnings: Vec<String>,
}

/// One day of one feed.
struct ServiceDay {
    start: i64,
    /// By service.
    runs: Vec<bool>,
}

impl Service {
    /// Fails where the window's day has no service, since walking alone would pass for an answer.
    pub fn new(
        network: &Network,
        settings: &Settings,
        scope: &Scope,
        control: &Control,
        memory: &mut Reservation,
    ) -> Result<Self> {
        let allowed = allowed_routes(network, settings)?;
        let days = service_days(network, scope)?;
        let mut trips = Lists::default();
        let (mut any_running, mut any_allowed) = (false, false);
        let mut list = Vec::new();
        for pattern in network.patterns() {
            control.check()?;
            let feed = network.routes()[pattern.route.index()].feed;
            list.clear();
            for index in pattern.trips.range() {
                let trip = &network.trips()[index];
                let times = &network.stop_times()[trip.times as usize..][..pattern.calls.len as usize];
                for day in days[feed.index()].iter().filter(|day| day.runs[trip.service.index()]) {
                    let start = day.start + i64::from(trip.start);
                    let last_boarding = start + i64::from(times[times.len() - 2].departure);
                    if last_boarding >= scope.from && start + i64::from(times[0].departure) <= scope.to {
                        list.push(DatedTrip { trip: index as u32, start });
                    }
                }
            }
            any_running |= !list.is_empty();
            if !allowed[pattern.route.index()] {
                list.clear();
            }
            any_allowed |= !list.is_empty();
            memory.grow_by(2 * size_of_val(&list[..]))?;
            trips.push(&list);
        }

        let mut warnings = check_days(network, settings, any_running)?;
        if !any_running {
            warnings.push("no vehicle runs during the departure window, so every journey is a walk".into());
        } else if !any_allowed {
            warnings
                .push("route_types and exclude_routes leave no vehicle, so every journey is a walk".into());
        }
        Ok(Self { trips, warnings })
    }

    /// Warns of those of `routes` that run.
    pub fn warn_of_unpriced(&mut self, network: &Network, routes: &[RouteIx]) {
        let patterns = network.patterns().iter().zip(0..);
        let mut running: Vec<RouteIx> = patterns
            .filter(|&(pattern, index)| {
                !self.trips.of(index).is_empty() && routes.binary_search(&pattern.route).is_ok()
            })
            .map(|(pattern, _)| pattern.route)
            .collect();
        running.sort_unstable();
        running.dedup();
        if running.is_empty() {
            return;
        }
        let mut names: Vec<String> =
            running.iter().take(NAMED).map(|&route| network.route_label(route)).collect();
        if running.len() > NAMED {
            names.push(format!("and {} more", running.len() - NAMED));
        }
        self.warnings.push(format!(
            "rides that the tariff has no price for are left out, on {} {}: {}; \
             check rider_category, fare_media and the days that the tariff covers, or set unpriced_fare",
            running.len(),
            if running.len() == 1 { "route" } else { "routes" },
            names.join(", ")
        ));
    }
}

/// Fails on a day of the window that has no service, and warns of each feed that has none.
fn check_days(network: &Network, settings: &Settings, any_running: bool) -> Result<Vec<String>> {
    let (meta, (start, end)) = (network.meta(), settings.window);
    let other_zones = meta.feeds.iter().any(|feed| feed.timezone != meta.timezone);
    let mut warnings = Vec::new();
    for day in start.date().series(Span::new().days(1)).take_while(|day| day.at(0, 0, 0, 0) < end) {
        let idle = idle_feeds(network, day);
        // Trips of another service day stand in only around midnight, here or in a feed's own zone.
        let around_midnight = end <= day.at(5, 0, 0, 0) || start >= day.at(22, 0, 0, 0) || other_zones;
        if idle.len() == meta.feeds.len() && !(around_midnight && any_running) {
            return Err(Error::argument(format!(
                "the network has no service on {day} ({})",
                day.strftime("%A")
            ))
            .hint(format!("It has service on {}.", network.service_days_text())));
        }
        let warning = |&feed: &usize| format!("feed \"{}\" has no service on {day}", meta.feeds[feed].name);
        warnings.extend(idle.iter().map(warning));
    }
    Ok(warnings)
}

fn allowed_routes(network: &Network, settings: &Settings) -> Result<Vec<bool>> {
    let wanted = |route_type: u32| match &settings.route_types {
        None => true,
        Some(types) => [Some(route_type), basic_route_type(route_type)]
            .iter()
            .flatten()
            .any(|&t| types.contains(&t.into())),
    };
    let mut allowed: Vec<bool> = network.routes().iter().map(|route| wanted(route.route_type)).collect();
    for id in &settings.exclude_routes {
        allowed[network.find_route(id)?.index()] = false;
    }
    Ok(allowed)
}

/// By feed, every day that may have a trip within the scope.
fn service_days(network: &Network, scope: &Scope) -> Result<Vec<Vec<ServiceDay>>> {
    let mut longest = 0;
    for pattern in network.patterns() {
        for trip in &network.trips()[pattern.trips.range()] {
            let last = network.stop_times()[trip.times as usize + pattern.calls.len as usize - 1];
            longest = longest.max(i64::from(trip.start) + i64::from(last.departure));
        }
    }
    let date = |unix: i64| {
        let instant = Timestamp::from_second(unix).map_err(|error| Error::argument(error.to_string()))?;
        Ok::<Date, Error>(jiff::tz::Offset::UTC.to_datetime(instant).date())
    };
    // No zone is a whole day from UTC.
    let (first, last) = (date(scope.from - longest - DAY)?, date(scope.to + DAY)?);
    let of_feed = |feed: FeedIx| {
        let day = |day: Date| {
            let services = network.services().iter().zip(0..);
            let runs = services
                .map(|(service, index)| service.feed == feed && network.runs_on(ServiceIx(index), day));
            Ok(ServiceDay { start: network.day_start(feed, day)?, runs: runs.collect() })
        };
        first.series(Span::new().days(1)).take_while(|&day| day <= last).map(day).collect()
    };
    (0..network.meta().feeds.len() as u32).map(FeedIx).map(of_feed).collect()
}

/// The feeds that have no trip on `day`.
fn idle_feeds(network: &Network, day: Date) -> Vec<usize> {
    let runs: Vec<bool> =
        (0..network.services().len() as u32).map(|index| network.runs_on(ServiceIx(index), day)).collect();
    let mut idle = vec![true; network.meta().feeds.len()];
    for trip in network.trips().iter().filter(|trip| runs[trip.service.index()]) {
        idle[network.services()[trip.service.index()].feed.index()] = false;
    }
    (0..idle.len()).filter(|&feed| idle[feed]).collect()
}
