//! The prefixes that have alighted: at each stop, a row of times for each ticket worth keeping.

use super::lanes::{self, Chunk, NEVER};
use super::runs::Run;
use super::schedule::BANNED;
use super::ticket::Ticket;
use super::{Problem, Search};
use crate::Result;
use crate::machine::END;

const NO_ARRIVAL: u32 = u32::MAX;

/// Its row never falls from one lane to the next.
#[derive(Debug, Clone, Copy)]
pub(super) struct Arrival {
    /// Without deadlines: a timer that is armed in its state may run out at any time.
    pub ticket: Ticket,
    /// The last route, where the ticket remembers it.
    pub tag: Option<u16>,
    pub round: u8,
    /// A label goes on from its run instead. Its arrival only ends journeys and prunes others.
    pub goes_on: bool,
    pub stop: u32,
    next: u32,
}

impl Arrival {
    /// The arrivals of a round's labels include each label's own, so they must not prune them.
    #[inline(always)]
    pub fn prunes_labels_of(&self, round: u8) -> bool {
        self.goes_on || self.round < round
    }
}

#[derive(Default)]
pub(super) struct Arrivals {
    /// By round, then fare, state and tag.
    pub all: Vec<Arrival>,
    /// The arrivals at one stop form a list.
    heads: Vec<u32>,
    rows: Vec<Chunk>,
    width: usize,
}

impl Arrivals {
    pub fn reset(&mut self, stops: usize, width: usize) {
        for arrival in self.all.drain(..) {
            self.heads[arrival.stop as usize] = NO_ARRIVAL;
        }
        self.heads.resize(stops, NO_ARRIVAL);
        self.rows.clear();
        self.width = width;
    }

    #[inline(always)]
    pub fn row(&self, index: usize) -> &[Chunk] {
        &self.rows[index * self.width..][..self.width]
    }

    /// The indices of the arrivals at a stop.
    #[inline(always)]
    pub fn at(&self, stop: u32) -> impl Iterator<Item = usize> + '_ {
        let present = |index: u32| (index != NO_ARRIVAL).then_some(index as usize);
        std::iter::successors(present(self.heads[stop as usize]), move |&index| present(self.all[index].next))
    }

    /// Whether the arrival at `index` is as cheap as `ticket`, last used on route `tag`.
    #[inline(always)]
    pub fn as_cheap(
        &self,
        problem: &Problem<'_>,
        index: usize,
        ticket: &Ticket,
        tag: Option<u16>,
        round: u8,
    ) -> bool {
        let arrival = &self.all[index];
        problem.as_cheap(
            &arrival.ticket,
            ticket,
            tag.is_some() && arrival.tag == tag,
            problem.rides_left(round),
        )
    }

    #[inline(always)]
    fn push(&mut self, arrival: Arrival, stop: u32, row: &[Chunk]) {
        let next = std::mem::replace(&mut self.heads[stop as usize], self.all.len() as u32);
        self.all.push(Arrival { stop, next, ..arrival });
        self.rows.extend_from_slice(row);
    }

    /// Takes back all but the first `count`.
    pub fn truncate(&mut self, count: usize) {
        for arrival in self.all.drain(count..).rev() {
            self.heads[arrival.stop as usize] = arrival.next;
        }
        self.rows.truncate(count * self.width);
    }

    pub fn bytes(&self) -> usize {
        super::bytes(&self.all) + super::bytes(&self.heads) + super::bytes(&self.rows)
    }
}

impl Search<'_> {
    /// Turns the runs of `round` into arrivals, cheapest first so that they can prune the dearer.
    pub(super) fn alight(&mut self, round: u8) -> Result<()> {
        let problem = self.problem;
        let mut order = Vec::new();
        for index in self.space.runs.of_round(round).filter(|&index| !self.space.runs.all[index].is_empty()) {
            let run = &self.space.runs.all[index];
            let Ticket { fare, state, .. } = run.ticket;
            let goes_on = state != END && !problem.is_label(&run.ticket);
            let remembers = goes_on && problem.machine.tables.state(state).remembers_route;
            let tag = remembers.then(|| problem.schedule.patterns[run.pattern as usize].tag);
            // The end state dominates no other, so it comes last among equal fares.
            order.push(((fare, state == END, state, goes_on, tag), index as u32));
        }
        order.sort_by_key(|&(kind, _)| kind);
        for alike in order.chunk_by(|a, b| a.0 == b.0) {
            let (fare, _, state, goes_on, tag) = alike[0].0;
            let ticket = Ticket::plain(fare, state);
            self.collect_times(round, &ticket, alike.iter().map(|&(_, index)| index as usize));
            self.checkpoint()?;
            self.keep_improvements(
                Arrival { ticket, tag, round, goes_on, stop: 0, next: NO_ARRIVAL },
                |_| true,
            );
        }
        Ok(())
    }

    /// Adds arrivals for the labels of `round` that hold `ticket`, as if no timer could run out.
    /// They would prune wrongly, so the caller takes them back once they have boarded.
    pub(super) fn alight_unhurried(&mut self, round: u8, ticket: &Ticket) -> Result<()> {
        let (problem, runs) = (self.problem, &self.space.runs);
        let state = problem.machine.tables.state(ticket.state);
        let holds =
            |run: &Run| (run.ticket.fare, run.ticket.state) == (ticket.fare, ticket.state) && !run.is_empty();
        let tag =
            |run: &Run| state.remembers_route.then(|| problem.schedule.patterns[run.pattern as usize].tag);
        let mut order: Vec<_> = runs
            .of_round(round)
            .filter(|&index| holds(&runs.all[index]))
            .map(|index| (tag(&runs.all[index]), index))
            .collect();
        order.sort_unstable();
        let ticket = Ticket::plain(ticket.fare, problem.machine.tables.disarm(ticket.state, state.armed));
        for own in order.chunk_by(|a, b| a.0 == b.0) {
            self.collect_times(round, &ticket, own.iter().map(|&(_, index)| index));
            self.checkpoint()?;
            let kind = Arrival { ticket, tag: own[0].0, round, goes_on: true, stop: 0, next: NO_ARRIVAL };
            self.keep_improvements(kind, |other| other.prunes_labels_of(round));
        }
        Ok(())
    }

    /// Writes each run's times into the last of its lanes.
    fn collect_times(&mut self, round: u8, ticket: &Ticket, runs: impl Iterator<Item = usize>) {
        let problem = self.problem;
        let floor = problem.machine.floors[problem.rides_left(round)][usize::from(ticket.state)];
        self.set_limits(ticket.fare + floor.any);
        let to_go = self.to_go.after_alighting(problem.rides_left(round));
        let space = &mut *self.space;
        space.times.clear();
        for run in runs.map(|index| &space.runs.all[index]) {
            let pattern = &problem.schedule.patterns[run.pattern as usize];
            let times = &problem.schedule.arrivals(pattern, run.trip as usize)[run.positions()];
            let stops = &problem.schedule.alighting_stops(pattern)[run.positions()];
            let lane = usize::from(run.lanes) - 1;
            let limit = lanes::lanes(&space.limits)[lane];
            for (&time, &stop) in times.iter().zip(stops).take_while(|&(&time, _)| time <= limit) {
                if stop != BANNED && to_go[stop as usize] <= limit - time {
                    let best = &mut lanes::lanes_mut(space.times.row(stop))[lane];
                    *best = time.min(*best);
                }
            }
        }
    }

    /// Adds an arrival like `kind` at each stop where the collected times beat the `rivals` that are as cheap.
    fn keep_improvements(&mut self, kind: Arrival, rivals: impl Fn(&Arrival) -> bool) {
        let Arrival { ticket, tag, round, .. } = kind;
        let (problem, space) = (self.problem, &mut *self.space);
        problem.method.isa().run(
            #[inline(always)]
            || {
                for slot in 0..space.times.keys().len() {
                    let stop = space.times.keys()[slot];
                    lanes::lanes_mut(&mut space.row).fill(NEVER);
                    for index in space.arrivals.at(stop) {
                        if rivals(&space.arrivals.all[index])
                            && space.arrivals.as_cheap(problem, index, &ticket, tag, round)
                        {
                            lanes::relax(&mut space.row, space.arrivals.row(index), 0);
                        }
                    }
                    let row = space.times.at_mut(slot);
                    if lanes::keep_earlier(row, &space.row) {
                        lanes::share_with_earlier_lanes(row);
                        space.arrivals.push(kind, stop, row);
                    }
                }
            },
        );
    }
}
