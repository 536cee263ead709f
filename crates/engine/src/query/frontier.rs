//! Frontiers of time and fare: to one destination, to many, and between many.

use std::sync::Mutex;

use super::{Destinations, Plan};
use crate::network::RouteIx;
use crate::search::Egress;
use crate::search::lanes::{self, Time};
use crate::walk::{Anchor, Point};
use crate::{Control, Money, Result};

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

impl Plan {
    /// Cheapest first.
    pub fn pareto(&self, origin: Point, destination: Point, control: &Control) -> Result<Vec<ParetoRow>> {
        self.search_between(origin, destination, &self.departures, control, |search, pair| {
            let frontier = search.target.as_ref().map(|target| target.frontier(&self.departures));
            let row = |point: crate::search::Point| {
                let arrives = self.departures.start(point.lane) + point.seconds;
                let mut endings = search.endings(point.lane);
                endings.retain(|ending| ending.fare <= point.fare && ending.arrives == arrives);
                let on_foot = point.fare >= 0 && pair.whole_way == Some(point.seconds);
                let best =
                    endings.iter().min_by_key(|ending| (ending.rides, ending.walk)).filter(|_| !on_foot);
                let rides = best.map(|ending| search.trace(ending, &pair.access, self.backward()));
                let routes =
                    rides.iter().flatten().map(|ride| self.schedule.patterns[ride.pattern].route).collect();
                ParetoRow { fare: point.fare, seconds: point.seconds.into(), routes }
            };
            Ok(frontier.into_iter().flatten().map(row).collect())
        })
    }

    /// By place, then cheapest first.
    pub fn reach(
        &self,
        origin: Point,
        destinations: &Destinations,
        control: &Control,
    ) -> Result<Vec<Reached>> {
        self.reach_from(&Anchor::require(&self.network, origin, "origin")?, destinations, control)
    }

    /// [`Plan::reach`] for a batch of origins; `None` for one that is off the network.
    pub fn matrix(
        &self,
        origins: &[Option<Point>],
        destinations: &Destinations,
        control: &Control,
    ) -> Result<Vec<Option<Vec<Reached>>>> {
        let memory = Mutex::new(control.reserve(0)?);
        self.for_each_origin(origins, control, |_, origin| {
            let mut reached = self.reach_from(origin, destinations, control)?;
            reached.shrink_to_fit();
            super::lock(&memory).grow_by(size_of_val(&reached[..]))?;
            Ok(reached)
        })
    }

    fn reach_from(
        &self,
        origin: &Anchor,
        destinations: &Destinations,
        control: &Control,
    ) -> Result<Vec<Reached>> {
        let mut reached = Vec::new();
        let mut memory = control.reserve(0)?;
        // By slot: a time must be below this to make a row.
        let mut to_beat: Vec<Time> = Vec::new();
        let (rank, longest) = (self.departures.rank, self.departures.longest);
        self.reach_places(origin, destinations, None, control, |fare: Money, egress: &Egress| {
            let places = egress.places();
            memory.grow_to(3 * (reached.len() + egress.changed().len()) * size_of::<Reached>())?;
            to_beat.resize(places.keys().len(), longest + 1);
            self.method.isa().run(
                #[inline(always)]
                || {
                    for slot in egress.changed().iter().map(|&slot| slot as usize) {
                        let limit = to_beat[slot].checked_sub(1);
                        let Some(limit) = limit else { continue };
                        if let Some(seconds) = lanes::ranked(places.at(slot), rank, limit) {
                            to_beat[slot] = seconds;
                            reached.push(Reached {
                                place: places.keys()[slot],
                                fare,
                                seconds: seconds.into(),
                            });
                        }
                    }
                },
            );
            Ok(())
        })?;
        reached.sort_by_key(|point| point.place);
        Ok(reached)
    }
}
