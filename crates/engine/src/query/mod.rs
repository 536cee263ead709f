//! What callers ask: frontiers, accessibility and itineraries.
//!
//! Calls over many origins run on the current `rayon` pool.

use std::sync::Arc;

use jiff::civil::DateTime;

use crate::network::{Network, RouteIx, StopIx};
use crate::tariff::{Rider, Tariff};
use crate::walk::Point;
use crate::{Control, Money, Result};

/// The settings of an analysis.
#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    /// In the network's local time; the start is included and the end is not.
    pub window: (DateTime, DateTime),
    pub percentile: f64,
    pub max_minutes: f64,
    pub max_fare: Option<Money>,
    pub max_rides: i64,
    pub max_walk_minutes: f64,
    pub walk_speed_kmh: f64,
    pub board_slack_seconds: i64,
    pub samples: Option<i64>,
    pub seed: i64,
    pub route_types: Option<Vec<i64>>,
    pub exclude_routes: Vec<String>,
    pub rider: Rider,
}

impl Settings {
    /// The defaults, for a window.
    pub fn new(start: DateTime, end: DateTime) -> Self {
        Self {
            window: (start, end),
            percentile: 50.0,
            max_minutes: 120.0,
            max_fare: None,
            max_rides: 4,
            max_walk_minutes: 20.0,
            walk_speed_kmh: 5.0,
            board_slack_seconds: 60,
            samples: None,
            seed: 0,
            route_types: None,
            exclude_routes: Vec::new(),
            rider: Rider::default(),
        }
    }

    /// Checks the two walking settings.
    pub fn walking(&self) -> Result<Walking> {
        todo!()
    }
}

/// How fast and how far a rider walks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Walking {}

impl Walking {
    /// Rounded up, once for a whole walk.
    pub fn seconds(&self, _millimeters: u32) -> u32 {
        todo!()
    }

    /// The longest first or last walk, in millimetres.
    pub fn limit(&self) -> u32 {
        todo!()
    }
}

/// Points linked to the stops; worth keeping while they and the walking settings are unchanged.
pub struct Destinations {}

impl Destinations {
    pub fn link(
        _network: &Network,
        _points: &[Option<Point>],
        _walking: Walking,
        _control: &Control,
    ) -> Result<Self> {
        todo!()
    }

    /// How many have no position or are off the network.
    pub fn off_network(&self) -> usize {
        todo!()
    }

    /// The heap memory held.
    pub fn bytes(&self) -> usize {
        todo!()
    }
}

/// A point of the frontier to one destination. Without a tariff the fare is 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reached {
    pub place: u32,
    pub fare: Money,
    pub seconds: u32,
}

/// A point of a frontier, with the routes of a journey that takes that time.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ParetoRow {
    pub fare: Money,
    pub seconds: u32,
    pub routes: Vec<RouteIx>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Journey {
    pub fare: Money,
    pub legs: Vec<Leg>,
}

/// A ride, or a walk if it has no route.
#[derive(Debug, Clone, PartialEq)]
pub struct Leg {
    pub route: Option<RouteIx>,
    pub from: Option<StopIx>,
    pub to: Option<StopIx>,
    /// In the network's local time.
    pub departure: DateTime,
    pub arrival: DateTime,
    /// A journey's charges add up to its fare.
    pub charge: Money,
    pub line: Vec<Point>,
}

/// How an opportunity's weight falls with time, up to the time cutoff.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Decay {
    pub shape: DecayShape,
    /// The time at which the weight is one half; by default half the cutoff.
    pub minutes: Option<f64>,
    /// The logistic's standard deviation; by default a quarter of `minutes`.
    pub sd_minutes: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecayShape {
    Step,
    Linear,
    Exponential,
    Logistic,
}

/// What to sum, and within which limits.
#[derive(Debug, Clone)]
pub struct Measure<'a> {
    /// Minutes; the plan's `max_minutes` is the largest.
    pub time_cutoffs: &'a [f64],
    /// `None` is no limit. The plan's `max_fare` also applies.
    pub fare_cutoffs: &'a [Option<Money>],
    /// Each origin's own budget, which applies on top of every fare cutoff.
    pub own_budgets: Option<&'a [Option<Money>]>,
    /// For each opportunity, its count at each destination.
    pub opportunities: &'a [Vec<f64>],
    pub decay: Decay,
}

/// A timetable and a tariff prepared for one set of settings; worth keeping while they are unchanged.
pub struct Plan {}

impl Plan {
    pub fn new(
        _network: Arc<Network>,
        _tariff: Option<Arc<Tariff>>,
        _settings: &Settings,
        _control: &Control,
    ) -> Result<Self> {
        todo!()
    }

    /// To be shown with every result, such as the routes left out for want of a price.
    pub fn warnings(&self) -> &[String] {
        todo!()
    }

    /// The heap memory held.
    pub fn bytes(&self) -> usize {
        todo!()
    }

    /// Cheapest first.
    pub fn pareto(&self, _origin: Point, _destination: Point, _control: &Control) -> Result<Vec<ParetoRow>> {
        todo!()
    }

    /// By place, then cheapest first.
    pub fn reach(
        &self,
        _origin: Point,
        _destinations: &Destinations,
        _control: &Control,
    ) -> Result<Vec<Reached>> {
        todo!()
    }

    /// [`Plan::reach`] for a batch of origins; `None` for one that is off the network.
    pub fn matrix(
        &self,
        _origins: &[Option<Point>],
        _destinations: &Destinations,
        _control: &Control,
    ) -> Result<Vec<Option<Vec<Reached>>>> {
        todo!()
    }

    /// For each origin, `None` if it is off the network, else the sums by opportunity, then time
    /// cutoff, then fare cutoff.
    pub fn accessibility(
        &self,
        _origins: &[Option<Point>],
        _destinations: &Destinations,
        _measure: &Measure<'_>,
        _control: &Control,
    ) -> Result<Vec<Option<Vec<f64>>>> {
        todo!()
    }

    /// For the first departure, the journeys that are optimal in time, fare and number of rides;
    /// by fare, then arrival.
    pub fn itineraries(
        &self,
        _origin: Point,
        _destination: Point,
        _control: &Control,
    ) -> Result<Vec<Journey>> {
        todo!()
    }
}
