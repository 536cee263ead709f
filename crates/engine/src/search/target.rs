//! Pruning toward one destination.

use super::lanes::{self, Chunk, NEVER, Time};
use super::lists::Lists;
use super::schedule::{BANNED, Change, Schedule};
use super::{Departures, Search, Walk};
use crate::{Control, Money, Result};

/// The schedule seen from a destination, with no waiting and each hop at its quickest.
pub(crate) struct Backward {
    /// By the stop boarded at.
    pub(super) changes: Lists<Change>,
    /// By pattern: the least time from each position to the next, on board since before it and
    /// boarding there.
    hops: Lists<[Time; 2]>,
}

impl Backward {
    pub fn new(schedule: &Schedule) -> Self {
        let changes = Lists::gather(schedule.stops, || {
            (0..schedule.stops as u32).flat_map(|from| {
                schedule
                    .changes
                    .of(from)
                    .iter()
                    .map(move |change| (change.stop, Change { stop: from, ..*change }))
            })
        });
        let mut hops = Lists::default();
        for pattern in &schedule.patterns {
            let mut least = vec![[NEVER; 2]; pattern.calls - 1];
            for (position, hop) in least.iter_mut().enumerate() {
                // Times outside the schedule's span are cut, and belong to hops that nobody rides.
                for (trip, &leaves) in schedule.departures(pattern, position).iter().enumerate() {
                    let arrivals = schedule.arrivals(pattern, trip);
                    if leaves > 0 && arrivals[position + 1] < NEVER - 1 {
                        hop[0] = hop[0].min(arrivals[position + 1] - arrivals[position]);
                        hop[1] = hop[1].min(arrivals[position + 1] - leaves);
                    }
                }
            }
            hops.push(&least);
        }
        Self { changes, hops }
    }

    pub fn bytes(&self) -> usize {
        self.changes.bytes() + self.hops.bytes()
    }
}

/// Lower bounds on the time from each stop to the destination, by rides left.
pub(crate) struct ToGo {
    after_alighting: Vec<Vec<Time>>,
    before_boarding: Vec<Vec<Time>>,
}

impl ToGo {
    /// For a search in which every stop may be next to a destination.
    pub fn anywhere(stops: usize) -> Self {
        Self { after_alighting: vec![vec![0; stops]], before_boarding: vec![vec![0; stops]] }
    }

    /// Bounds of more than `longest` become [`NEVER`].
    pub fn toward(
        schedule: &Schedule,
        backward: &Backward,
        egress: &[Walk],
        max_rides: u8,
        longest: Time,
        control: &Control,
    ) -> Result<Self> {
        let mut alighting = vec![NEVER; schedule.stops];
        egress.iter().for_each(|walk| alighting[walk.end as usize] = walk.seconds);
        let mut boarding = vec![NEVER; schedule.stops];
        let mut bounds = Self { after_alighting: Vec::new(), before_boarding: Vec::new() };
        for rides_left in 0..max_rides {
            for (pattern, index) in schedule.patterns.iter().zip(0..) {
                let (boards, alights) = (schedule.boarding_stops(pattern), schedule.alighting_stops(pattern));
                let mut on_board = NEVER;
                for (position, hop) in backward.hops.of(index).iter().enumerate().rev() {
                    on_board =
                        on_board.min(alighting.get(alights[position + 1] as usize).copied().unwrap_or(NEVER));
                    let time = on_board.saturating_add(hop[1]);
                    if boards[position] != BANNED && time <= longest {
                        let best = &mut boarding[boards[position] as usize];
                        *best = time.min(*best);
                    }
                    on_board = on_board.saturating_add(hop[0]);
                }
            }
            control.check()?;
            bounds.after_alighting.push(alighting.clone());
            if rides_left + 1 < max_rides {
                let before = bounds.before_boarding.last();
                for (stop, &time) in boarding.iter().enumerate() {
                    if time < before.map_or(NEVER, |before| before[stop]) {
                        for change in backward.changes.of(stop as u32) {
                            let best = &mut alighting[change.stop as usize];
                            *best = time.saturating_add(change.seconds).min(*best);
                        }
                    }
                }
            }
            bounds.before_boarding.push(boarding.clone());
        }
        Ok(bounds)
    }

    #[inline]
    pub(super) fn after_alighting(&self, rides_left: usize) -> &[Time] {
        self.after_alighting.get(rides_left).unwrap_or(&self.after_alighting[0])
    }

    /// `rides_left` does not count the ride being boarded.
    #[inline]
    pub(super) fn before_boarding(&self, rides_left: usize) -> &[Time] {
        self.before_boarding.get(rides_left).unwrap_or(&self.before_boarding[0])
    }
}

/// One destination, and the journeys found to it.
pub(crate) struct Target<'a> {
    pub(super) egress: &'a [Walk],
    /// By rising fare: each departure's travel time at exactly that fare.
    found: Vec<(Money, Vec<Chunk>)>,
}

/// A point of a frontier, and a departure that takes exactly that time.
pub(crate) struct Point {
    pub fare: Money,
    pub seconds: Time,
    pub lane: usize,
}

impl<'a> Target<'a> {
    pub fn new(egress: &'a [Walk], whole_way: Option<Time>, departures: &Departures) -> Self {
        let walk = whole_way.map(|seconds| (0, lanes::row_of(&vec![seconds; departures.count], NEVER)));
        Self { egress, found: walk.into_iter().collect() }
    }

    pub fn frontier(&self, departures: &Departures) -> Vec<Point> {
        let mut best = departures.empty_row();
        let mut frontier: Vec<Point> = Vec::new();
        for (fare, times) in &self.found {
            lanes::relax(&mut best, times, 0);
            let limit =
                frontier.last().map_or(Some(departures.longest), |point| point.seconds.checked_sub(1));
            if let Some(seconds) = limit.and_then(|limit| lanes::ranked(&best, departures.rank, limit)) {
                // Where a journey of this very fare takes that time, it is the one to show.
                let lane_in = |row: &[Chunk]| {
                    lanes::lanes(row)
                        .iter()
                        .zip(lanes::lanes(&best))
                        .position(|times| times == (&seconds, &seconds))
                };
                let lane = lane_in(times).or_else(|| lane_in(&best)).expect("the ranked time is some lane's");
                frontier.push(Point { fare: *fare, seconds, lane });
            }
        }
        frontier
    }

    /// The latest arrival, for each departure, that could still change the frontier at `fare` or more.
    pub(super) fn limits(&self, fare: Money, departures: &Departures, limits: &mut [Chunk]) {
        let mut best = departures.empty_row();
        for (_, times) in self.found.iter().take_while(|(found, _)| *found <= fare) {
            lanes::relax(&mut best, times, 0);
        }
        let to_beat =
            lanes::ranked(&best, departures.rank, departures.longest).unwrap_or(departures.longest + 1);
        let starts = &lanes::lanes(&departures.starts)[..departures.count];
        let mut latest = 0;
        for ((limit, &start), &time) in
            lanes::lanes_mut(limits).iter_mut().zip(starts).zip(lanes::lanes(&best))
        {
            // A prefix is tested in its last lane only, so that lane answers for the earlier ones.
            latest = latest.max(start + time.min(to_beat) - 1);
            *limit = latest;
        }
    }
}

impl Search<'_> {
    /// Walks to the destination from the arrivals numbered `first` and up.
    pub(super) fn reach_target(&mut self, first: usize) {
        let Some(target) = self.target.as_mut() else { return };
        let (arrivals, departures) = (&self.space.arrivals, self.problem.departures);
        for walk in target.egress {
            for index in arrivals.at(walk.end).take_while(|&index| index >= first) {
                let Some(total) = self.problem.total(&arrivals.all[index].ticket) else { continue };
                let level =
                    target.found.binary_search_by_key(&total, |found| found.0).unwrap_or_else(|level| {
                        target.found.insert(level, (total, departures.empty_row()));
                        level
                    });
                self.space.row.fill(Chunk::NEVER);
                lanes::relax(&mut self.space.row, arrivals.row(index), walk.seconds);
                lanes::relax_durations(&mut target.found[level].1, &self.space.row, &departures.zeros_padded);
            }
        }
    }
}
