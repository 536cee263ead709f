//! A timetable and a tariff prepared for one set of settings, and the searches that run on them.

use std::sync::{Arc, Mutex, OnceLock};

use rayon::prelude::*;

use super::service::Service;
use super::settings::{MAX_RIDES, MAX_SPAN_MINUTES, limited, whole_seconds, within};
use super::window::Window;
use super::{Destinations, Method, Settings, Walking, lock};
use crate::machine::{Free, Machine, Scope};
use crate::network::Network;
use crate::search::lanes::Time;
use crate::search::{
    Backward, Departures, Egress, LastWalks, Problem, Schedule, Search, Space, Target, ToGo, WINDOW_START,
    Walk,
};
use crate::tariff::{Rider, Tariff};
use crate::walk::{Anchor, Places, Point, Walker};
use crate::{Control, Error, Money, Result};

/// A search that grew beyond this gives its memory back instead of keeping it for the next.
const KEPT_BYTES: usize = 96 << 20;

/// Worth keeping while its network, tariff and settings are unchanged.
pub struct Plan {
    pub(super) network: Arc<Network>,
    pub(super) tariff: Option<Arc<Tariff>>,
    pub(super) rider: Rider,
    pub(super) walking: Walking,
    pub(super) schedule: Schedule,
    pub(super) departures: Departures,
    pub(super) budget: Money,
    max_minutes: f64,
    pub(super) slack: Time,
    pub(super) method: Method,
    machine: Arc<Machine>,
    max_rides: u8,
    anywhere: ToGo,
    backward: OnceLock<Backward>,
    idle: Mutex<Vec<(Space, Walker)>>,
    warnings: Vec<String>,
}

/// The walks at the two ends of a search between two points.
pub(super) struct Pair {
    pub access: Vec<Walk>,
    pub whole_way: Option<Time>,
}

impl Plan {
    pub fn new(
        network: Arc<Network>,
        tariff: Option<Arc<Tariff>>,
        settings: &Settings,
        control: &Control,
    ) -> Result<Self> {
        let max_minutes = limited("max_minutes", settings.max_minutes, 0.0..=f64::from(MAX_SPAN_MINUTES))?;
        let max_seconds = whole_seconds(max_minutes);
        let max_rides = limited("max_rides", settings.max_rides, 1..=MAX_RIDES)? as u8;
        let slack = within("board_slack_seconds", settings.board_slack_seconds, 0..=3600)? as Time;
        let walking = settings.walking()?;
        let window = Window::new(settings, network.timezone(), max_seconds)?;
        let last = window.departures.last().copied().unwrap_or(0);
        let to = window.start + i64::from(last) + i64::from(max_seconds);
        let scope = Scope { from: window.start, to, max_seconds, max_rides };

        let mut memory = control.reserve(2 * size_of_val(network.transfers()))?;
        let mut service = Service::new(&network, settings, &scope, control, &mut memory)?;
        let machine = match &tariff {
            Some(tariff) => tariff.machine(&network, &settings.rider, &scope, control)?,
            None => Arc::new(Machine::compile(&Free, &network, &scope, control)?),
        };
        service.warn_of_unpriced(&network, machine.unpriced_routes());
        let mut schedule =
            Schedule::new(&network, &machine, &service.trips, window.start, control, &mut memory)?;
        schedule.add_changes(&network, &machine, walking, slack.into(), control)?;

        let starts: Vec<Time> = window.departures.iter().map(|offset| WINDOW_START + offset).collect();
        Ok(Self {
            departures: Departures::new(&starts, window.rank, max_seconds as Time),
            anywhere: ToGo::anywhere(schedule.stops),
            rider: settings.rider.clone(),
            budget: settings.max_fare.unwrap_or(Money::MAX),
            method: Method::fastest(),
            backward: OnceLock::new(),
            idle: Mutex::default(),
            warnings: service.warnings,
            network,
            tariff,
            walking,
            schedule,
            max_minutes,
            slack,
            machine,
            max_rides,
        })
    }

    /// To be shown with every result, such as the routes left out for want of a price.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The heap memory held.
    pub fn bytes(&self) -> usize {
        let idle: usize = lock(&self.idle).iter().map(|(space, _)| space.bytes()).sum();
        self.schedule.bytes() + self.machine.bytes() + self.backward.get().map_or(0, Backward::bytes) + idle
    }

    pub fn network(&self) -> &Network {
        &self.network
    }

    pub fn walking(&self) -> Walking {
        self.walking
    }

    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    /// In Unix seconds.
    pub fn departures(&self) -> Vec<i64> {
        (0..self.departures.count).map(|lane| self.unix(self.departures.start(lane))).collect()
    }

    /// The fastest is used unless this is called.
    pub fn set_method(&mut self, method: Method) {
        self.method = method;
    }

    /// A time cutoff must lie within the longest journey that the plan was made for.
    pub(super) fn cutoff_seconds(&self, minutes: f64) -> Result<u32> {
        within("time_cutoff", minutes, 0.0..=self.max_minutes).map(whole_seconds)
    }

    pub(super) fn unix(&self, time: Time) -> i64 {
        self.schedule.epoch + i64::from(time)
    }

    pub(super) fn backward(&self) -> &Backward {
        self.backward.get_or_init(|| Backward::new(&self.schedule))
    }

    /// Runs `work` in parallel on the origins that are on the network.
    pub(super) fn for_each_origin<T: Send>(
        &self,
        origins: &[Option<Point>],
        control: &Control,
        work: impl Fn(usize, &Anchor) -> Result<T> + Sync,
    ) -> Result<Vec<Option<T>>> {
        let one = |(index, origin): (usize, &Option<Point>)| {
            control.check()?;
            let anchor = origin.and_then(|point| Anchor::new(&self.network, point));
            let result = anchor.map(|anchor| work(index, &anchor)).transpose()?;
            control.finish_origin();
            Ok(result)
        };
        // Origins differ a thousandfold in cost, so they are dealt out in small parts.
        let results = origins.par_iter().enumerate().with_max_len(8).map(one).collect();
        lock(&self.idle).truncate(2);
        results
    }

    /// Searches toward every stop, for rising budgets or, with none, for every fare.
    pub(super) fn search_from<T>(
        &self,
        origin: &Anchor,
        cutoffs: &[Money],
        control: &Control,
        then: impl FnOnce(&mut Search<'_>, &mut Walker) -> Result<T>,
    ) -> Result<T> {
        self.with_scratch(|space, walker| {
            let access = self.stops_near(walker, origin, self.slack);
            let problem = self.problem(&self.departures, cutoffs);
            then(&mut Search::run(&problem, &access, (&self.anywhere, None), space, control)?, walker)
        })
    }

    /// Searches, then calls `visit` with the times to `destinations` as [`Search::reach_places`] does.
    pub(super) fn reach_places(
        &self,
        origin: &Anchor,
        destinations: &Destinations,
        budgets: Option<&[Money]>,
        control: &Control,
        visit: impl FnMut(Money, &Egress) -> Result<()>,
    ) -> Result<()> {
        if destinations.linked_for != (self.network.checksum(), self.walking) {
            return Err(Error::argument(
                "the destinations were linked for another network or other walking settings",
            ));
        }
        self.search_from(origin, budgets.unwrap_or_default(), control, |search, walker| {
            let on_foot = self.places_near(walker, origin, &destinations.places);
            let walks = LastWalks {
                places: destinations.len(),
                from_stops: &destinations.from_stops,
                from_origin: &on_foot,
            };
            search.reach_places(&walks, budgets, visit)
        })
    }

    /// Searches toward one destination.
    pub(super) fn search_between<T>(
        &self,
        origin: Point,
        destination: Point,
        departures: &Departures,
        control: &Control,
        then: impl FnOnce(&Search<'_>, &Pair) -> Result<T>,
    ) -> Result<T> {
        let from = Anchor::require(&self.network, origin, "origin")?;
        let to = Anchor::require(&self.network, destination, "destination")?;
        let place = Places::new(&self.network, &[Some(destination)], control)?;
        self.with_scratch(|space, walker| {
            let pair = Pair {
                access: self.stops_near(walker, &from, self.slack),
                whole_way: self.places_near(walker, &from, &place).first().map(|walk| walk.seconds),
            };
            let egress = self.stops_near(walker, &to, 0);
            let to_go = ToGo::toward(
                &self.schedule,
                self.backward(),
                &egress,
                self.max_rides,
                departures.longest,
                control,
            )?;
            let target = Target::new(&egress, pair.whole_way, departures);
            let problem = self.problem(departures, &[]);
            then(&Search::run(&problem, &pair.access, (&to_go, Some(target)), space, control)?, &pair)
        })
    }

    fn problem<'a>(&'a self, departures: &'a Departures, cutoffs: &'a [Money]) -> Problem<'a> {
        let budget = cutoffs.last().copied().unwrap_or(self.budget);
        let (max_rides, method) = (self.max_rides, self.method);
        Problem {
            schedule: &self.schedule,
            machine: &self.machine,
            departures,
            budget,
            cutoffs,
            max_rides,
            method,
        }
    }

    fn walk_limit(&self) -> u32 {
        self.walking.limit_within(self.departures.longest.into())
    }

    fn stops_near(&self, walker: &mut Walker, anchor: &Anchor, slack: Time) -> Vec<Walk> {
        let near = walker.stops_near(&self.network, anchor, self.walk_limit()).iter();
        near.map(|&(stop, length)| Walk {
            end: stop.0,
            seconds: self.walking.seconds(length) as Time + slack,
        })
        .collect()
    }

    fn places_near(&self, walker: &mut Walker, anchor: &Anchor, places: &Places) -> Vec<Walk> {
        let near = walker.places_near(&self.network, places, anchor, self.walk_limit()).iter();
        near.map(|&(end, length)| Walk { end, seconds: self.walking.seconds(length) as Time }).collect()
    }

    fn with_scratch<T>(&self, work: impl FnOnce(&mut Space, &mut Walker) -> Result<T>) -> Result<T> {
        let (mut space, mut walker) = lock(&self.idle).pop().unwrap_or_default();
        let result = work(&mut space, &mut walker)?;
        if space.bytes() <= KEPT_BYTES {
            lock(&self.idle).push((space, walker));
        }
        Ok(result)
    }
}
