//! The part of a timetable that one analysis can use, laid out for the search.

use std::ops::Range;

use super::lanes::{NEVER, Time};
use super::lists::Lists;
use crate::machine::Machine;
use crate::network::{Call, Network, RouteIx, Transfer};
use crate::query::Walking;
use crate::{Control, Error, Reservation, Result};

/// Stands for a call's stop where boarding, or alighting, is banned.
pub(crate) const BANNED: u32 = u32::MAX;

/// The time of the window's start. Whatever is earlier is at time 0, where nobody can board it.
pub(crate) const WINDOW_START: Time = 1;

/// A trip on one of its days.
#[derive(Clone, Copy, Default)]
pub(crate) struct DatedTrip {
    pub trip: u32,
    /// Unix seconds.
    pub start: i64,
}

/// Trips of one network pattern, in order: none overtakes another.
pub(crate) struct Pattern {
    /// In the network.
    pub source: u32,
    pub route: RouteIx,
    /// The route, numbered among those of the schedule.
    pub tag: u16,
    pub calls: usize,
    pub trips: usize,
    /// The first of its lists of runs, of which it has one for each segment and trip.
    first_list: usize,
    first_call: usize,
    first_time: usize,
}

impl Pattern {
    #[inline(always)]
    pub fn list(&self, segment: usize, trip: usize) -> usize {
        self.first_list + segment * self.trips + trip
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Visit {
    pub pattern: u32,
    pub position: u32,
}

/// A change of vehicles, as seen from one of its ends.
#[derive(Clone, Copy, Default)]
pub(crate) struct Change {
    pub stop: u32,
    /// From alighting until the rider may leave, slack included.
    pub seconds: Time,
    pub link: u16,
}

#[derive(Default)]
pub(crate) struct Schedule {
    /// The Unix time of time 0.
    pub epoch: i64,
    pub stops: usize,
    pub patterns: Vec<Pattern>,
    /// The patterns of each tag.
    pub routes: Vec<Range<usize>>,
    /// Where each stop can be boarded.
    pub visits: Lists<Visit>,
    /// By the stop alighted at, quickest first.
    pub changes: Lists<Change>,
    /// The times at which the tariff's second and later periods begin.
    pub period_starts: Vec<Time>,
    pub lists: usize,
    boarding_stops: Vec<u32>,
    alighting_stops: Vec<u32>,
    /// By pattern, position and trip, since boarding compares trips.
    departures: Vec<Time>,
    /// By pattern, trip and position, since a ride follows one trip.
    arrivals: Vec<Time>,
}

impl Schedule {
    /// `trips` are by network pattern, and `window_start` is in Unix seconds.
    pub fn new(
        network: &Network,
        machine: &Machine,
        trips: &Lists<DatedTrip>,
        window_start: i64,
        control: &Control,
        memory: &mut Reservation,
    ) -> Result<Self> {
        let epoch = window_start - i64::from(WINDOW_START);
        let mut schedule = Self { epoch, stops: network.stops().len(), ..Self::default() };
        schedule.period_starts = machine.classes.boundaries.iter().map(|&at| schedule.time(at)).collect();

        let mut by_route: Vec<u32> = (0..network.patterns().len() as u32).collect();
        by_route.sort_by_key(|&source| network.patterns()[source as usize].route);
        for source in by_route {
            let calls = network.patterns()[source as usize].calls.len as usize;
            memory.grow_by(trips.of(source).len() * calls * 4 * size_of::<Time>())?;
            for timetable in schedule.without_overtaking(network, trips.of(source), calls, control)? {
                schedule.add_pattern(network, machine, source, &timetable)?;
            }
        }
        schedule.visits = Lists::gather(schedule.stops, || {
            schedule.patterns.iter().zip(0..).flat_map(|(calls, pattern)| {
                let stops =
                    schedule.boarding_stops(calls).iter().zip(0..).filter(|&(&stop, _)| stop != BANNED);
                stops.map(move |(&stop, position)| (stop, Visit { pattern, position }))
            })
        });
        Ok(schedule)
    }

    /// Adds the changes that lead to a stop where something can be boarded.
    pub fn add_changes(
        &mut self,
        network: &Network,
        machine: &Machine,
        walking: Walking,
        slack: u32,
        control: &Control,
    ) -> Result<()> {
        let mut list = Vec::new();
        for stop in network.stops() {
            control.check()?;
            list.clear();
            for index in stop.transfers.range() {
                let transfer = &network.transfers()[index];
                let seconds = match transfer.kind {
                    Transfer::MINIMUM_TIME => transfer.seconds,
                    Transfer::TIMED => walking.seconds(transfer.millimeters),
                    _ => walking.seconds(transfer.millimeters).saturating_add(slack),
                };
                if seconds < u32::from(NEVER) && !self.visits.of(transfer.to.0).is_empty() {
                    list.push(Change {
                        stop: transfer.to.0,
                        seconds: seconds as Time,
                        link: machine.links[index],
                    });
                }
            }
            list.sort_unstable_by_key(|change| (change.seconds, change.stop));
            self.changes.push(&list);
        }
        Ok(())
    }

    fn time(&self, unix: i64) -> Time {
        (unix - self.epoch).clamp(0, i64::from(NEVER - 1)) as Time
    }

    /// Splits trips into as few ordered timetables as a greedy pass finds.
    fn without_overtaking(
        &self,
        network: &Network,
        trips: &[DatedTrip],
        calls: usize,
        control: &Control,
    ) -> Result<Vec<Vec<Vec<[Time; 2]>>>> {
        let mut rows: Vec<Vec<[Time; 2]>> = Vec::with_capacity(trips.len());
        for dated in trips {
            let times = &network.stop_times()[network.trips()[dated.trip as usize].times as usize..][..calls];
            let at = |offset: u32| self.time(dated.start + i64::from(offset));
            rows.push(times.iter().map(|time| [at(time.arrival), at(time.departure)]).collect());
        }
        rows.sort_unstable();
        rows.dedup();

        let mut timetables: Vec<Vec<Vec<[Time; 2]>>> = Vec::new();
        for row in rows {
            control.check()?;
            let follows =
                |before: &Vec<[Time; 2]>| before.iter().zip(&row).all(|(a, b)| a[0] <= b[0] && a[1] <= b[1]);
            match timetables.iter_mut().find(|timetable| timetable.last().is_some_and(follows)) {
                Some(timetable) => timetable.push(row),
                None => timetables.push(vec![row]),
            }
        }
        Ok(timetables)
    }

    fn add_pattern(
        &mut self,
        network: &Network,
        machine: &Machine,
        source: u32,
        trips: &[Vec<[Time; 2]>],
    ) -> Result<()> {
        let pattern = &network.patterns()[source as usize];
        let calls = &network.calls()[pattern.calls.range()];
        let index = self.patterns.len();
        match (self.patterns.last(), self.routes.last_mut()) {
            (Some(last), Some(patterns)) if last.route == pattern.route => patterns.end += 1,
            _ => self.routes.push(index..index + 1),
        }
        if self.routes.len() >= usize::from(u16::MAX) {
            return Err(Error::limit(format!("{} or more routes run during the departure window", u16::MAX))
                .hint("Leave some out with route_types, or build the network from fewer feeds."));
        }
        self.patterns.push(Pattern {
            source,
            route: pattern.route,
            tag: (self.routes.len() - 1) as u16,
            calls: calls.len(),
            trips: trips.len(),
            first_list: self.lists,
            first_call: self.boarding_stops.len(),
            first_time: self.arrivals.len(),
        });
        self.lists += trips.len() * machine.classes.pattern(source as usize).segment_ends.len();

        for (position, call) in calls.iter().enumerate() {
            let unless = |banned: bool| if banned { BANNED } else { call.stop.0 };
            self.boarding_stops
                .push(unless(call.flags & Call::NO_PICKUP != 0 || position + 1 == calls.len()));
            self.alighting_stops.push(unless(call.flags & Call::NO_DROP_OFF != 0 || position == 0));
            self.departures.extend(trips.iter().map(|trip| trip[position][1]));
        }
        self.arrivals.extend(trips.iter().flatten().map(|times| times[0]));
        Ok(())
    }

    #[inline(always)]
    pub fn boarding_stops(&self, pattern: &Pattern) -> &[u32] {
        &self.boarding_stops[pattern.first_call..][..pattern.calls]
    }

    #[inline(always)]
    pub fn alighting_stops(&self, pattern: &Pattern) -> &[u32] {
        &self.alighting_stops[pattern.first_call..][..pattern.calls]
    }

    /// By trip.
    #[inline(always)]
    pub fn departures(&self, pattern: &Pattern, position: usize) -> &[Time] {
        &self.departures[pattern.first_time + position * pattern.trips..][..pattern.trips]
    }

    /// By position.
    #[inline(always)]
    pub fn arrivals(&self, pattern: &Pattern, trip: usize) -> &[Time] {
        &self.arrivals[pattern.first_time + trip * pattern.calls..][..pattern.calls]
    }

    #[inline(always)]
    pub fn period(&self, time: Time) -> usize {
        self.period_starts.partition_point(|&start| start <= time)
    }

    pub fn bytes(&self) -> usize {
        use super::bytes;
        let times = bytes(&self.arrivals) + bytes(&self.departures);
        bytes(&self.patterns)
            + 2 * bytes(&self.boarding_stops)
            + times
            + self.visits.bytes()
            + self.changes.bytes()
    }
}
