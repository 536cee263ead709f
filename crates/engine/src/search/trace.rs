//! Recovers journeys from the runs of a finished search, which keeps no pointers to them.

use rustc_hash::FxHashMap;

use super::lanes::Time;
use super::runs::Run;
use super::schedule::{BANNED, Change};
use super::target::Backward;
use super::ticket::{Boarding, Ticket};
use super::{Search, Walk};
use crate::Money;

/// One way to end a journey at the target.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ending {
    pub fare: Money,
    pub rides: u8,
    pub arrives: Time,
    /// The last walk.
    pub walk: Time,
    run: usize,
    position: usize,
}

/// A ride of a journey, in the schedule's terms.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TracedRide {
    pub pattern: usize,
    pub trip: usize,
    pub board: usize,
    pub alight: usize,
}

impl Search<'_> {
    /// The endings open to the departure in `lane`, within the time limit.
    pub fn endings(&self, lane: usize) -> Vec<Ending> {
        let (problem, schedule) = (self.problem, self.problem.schedule);
        let egress = self.to_go.after_alighting(0);
        let limit = problem.departures.limit(lane as u16 + 1);
        let mut endings = Vec::new();
        for (index, run) in
            self.space.runs.all.iter().enumerate().filter(|(_, run)| usize::from(run.lanes) > lane)
        {
            let Some(fare) = problem.total(&run.ticket) else { continue };
            let pattern = &schedule.patterns[run.pattern as usize];
            let (stops, times) =
                (schedule.alighting_stops(pattern), schedule.arrivals(pattern, run.trip as usize));
            for position in run.positions().filter(|&position| stops[position] != BANNED) {
                let walk = egress[stops[position] as usize];
                let arrives = times[position].saturating_add(walk);
                if arrives <= limit {
                    endings.push(Ending { fare, rides: run.round, arrives, walk, run: index, position });
                }
            }
        }
        endings
    }

    /// The rides that lead to `ending`. Among equals, each is reached by the shortest walk.
    pub fn trace(&self, ending: &Ending, access: &[Walk], backward: &Backward) -> Vec<TracedRide> {
        let mut rides = Vec::new();
        let (mut run, mut alight) = (&self.space.runs.all[ending.run], ending.position);
        loop {
            let ride =
                |board| TracedRide { pattern: run.pattern as usize, trip: run.trip as usize, board, alight };
            if run.round == 1 {
                rides.push(ride(self.first_boarding(run, alight, access)));
                rides.reverse();
                return rides;
            }
            let (board, before, left_at) = self.change_onto(run, alight, backward);
            rides.push(ride(board));
            (run, alight) = (before, left_at);
        }
    }

    /// The positions before `alight` at which the run's trip can be boarded, with stop and time.
    fn boardings(&self, run: &Run, alight: usize) -> impl Iterator<Item = (usize, u32, Time)> {
        let schedule = self.problem.schedule;
        let (pattern, trip) = (&schedule.patterns[run.pattern as usize], run.trip as usize);
        let stops = schedule.boarding_stops(pattern)[..alight]
            .iter()
            .enumerate()
            .filter(|&(_, &stop)| stop != BANNED);
        stops.map(move |(position, &stop)| (position, stop, schedule.departures(pattern, position)[trip]))
    }

    /// Whether boarding at `position` with `ticket` gives the run's ticket at `alight`.
    fn explains(&self, run: &Run, alight: usize, position: usize, ticket: Ticket) -> bool {
        let Run { pattern, trip, lanes, .. } = *run;
        let boarding = Boarding { pattern, trip, position: position as u32, lanes, ticket };
        let mut found = false;
        self.problem.ride(&boarding, self.problem.rides_left(run.round), |stretch| {
            found |= stretch.ticket == run.ticket && stretch.positions.contains(&alight);
        });
        found
    }

    fn first_boarding(&self, run: &Run, alight: usize, access: &[Walk]) -> usize {
        let start = self.problem.departures.start(usize::from(run.lanes) - 1);
        let ways = self.boardings(run, alight).filter_map(|(position, stop, leaves)| {
            let walk = access.iter().find(|walk| walk.end == stop)?.seconds;
            let fits =
                start.saturating_add(walk) <= leaves && self.explains(run, alight, position, Ticket::NONE);
            fits.then_some((walk, position))
        });
        ways.min().expect("a first run was boarded from the origin").1
    }

    /// Where the run was boarded, the run before, and where that was left.
    fn change_onto(&self, run: &Run, alight: usize, backward: &Backward) -> (usize, &Run, usize) {
        let (schedule, tables) = (self.problem.schedule, &self.problem.machine.tables);
        let mut changes: FxHashMap<u32, Vec<(usize, Time, Change)>> = FxHashMap::default();
        let mut latest = vec![0; schedule.stops];
        for (position, stop, leaves) in self.boardings(run, alight) {
            for change in backward.changes.of(stop).iter().filter(|change| change.seconds < leaves) {
                changes.entry(change.stop).or_default().push((position, leaves, *change));
                latest[change.stop as usize] = (leaves - change.seconds).max(latest[change.stop as usize]);
            }
        }

        let tag = schedule.patterns[run.pattern as usize].tag;
        let mut best: Option<(Time, (usize, &Run, usize))> = None;
        let earlier = &self.space.runs.all[self.space.runs.of_round(run.round - 1)];
        for before in earlier.iter().filter(|before| before.lanes >= run.lanes) {
            let pattern = &schedule.patterns[before.pattern as usize];
            let (stops, times) =
                (schedule.alighting_stops(pattern), schedule.arrivals(pattern, before.trip as usize));
            let in_time =
                |&at: &usize| latest.get(stops[at] as usize).is_some_and(|&latest| times[at] <= latest);
            for left_at in before.positions().filter(in_time) {
                for &(position, leaves, change) in &changes[&stops[left_at]] {
                    if times[left_at] > leaves - change.seconds
                        || best.is_some_and(|best| best.0 <= change.seconds)
                    {
                        continue;
                    }
                    let changed = tables.state(before.ticket.state).changed[usize::from(change.link)];
                    let state = if pattern.tag == tag { tables.state(changed).same_route } else { changed };
                    if self.explains(run, alight, position, Ticket { state, ..before.ticket }) {
                        best = Some((change.seconds, (position, before, left_at)));
                    }
                }
            }
        }
        best.expect("a later run was boarded from one of the round before").1
    }
}
