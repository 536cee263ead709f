//! From runs to the next round's runs, one prefix at a time.
//!
//! A ticket whose clock can run out differs from trip to trip, so it cannot share a row with other
//! departures. Such *labels* are taken by falling deadline. Where a later deadline never costs
//! more, every label seen so far then has as good a ticket, and dominance is one look-up.

use std::cmp::Reverse;

use super::Search;
use super::lanes::{self, NEVER, Time, best_two};
use super::runs::Run;
use super::schedule::BANNED;
use super::ticket::{Boarding, Ticket};
use crate::Result;
use crate::machine::{END, StateIx};

/// Which patterns the labels of one pass board.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Onto {
    Any,
    OwnRoute,
    OtherRoutes,
}

struct Pass<'a> {
    round: u8,
    onto: Onto,
    /// The state in which the labels board.
    state: StateIx,
    links: &'a [bool],
}

impl Search<'_> {
    /// Starts `round` from the last round's labels. Those of earlier rounds only serve to prune.
    pub(super) fn board_from_labels(&mut self, round: u8) -> Result<()> {
        let problem = self.problem;
        let runs = &self.space.runs.all[..self.space.runs.of_round(round - 1).end];
        let goes_on =
            |run: &&Run| !run.is_empty() && run.ticket.state != END && problem.is_label(&run.ticket);
        let mut labels: Vec<Run> = runs.iter().filter(goes_on).cloned().collect();
        let kind = |run: &Run| (run.ticket.fare, run.ticket.state);
        labels.sort_unstable_by_key(|run| (kind(run), Reverse((run.ticket.deadlines, run.lanes)), run.round));

        for alike in labels.chunk_by_mut(|a, b| kind(a) == kind(b)) {
            if alike.iter().all(|run| run.round < round - 1) {
                continue;
            }
            self.set_onward_limits(round, &alike[0].ticket);
            for (Ticket { state, .. }, links) in problem.changes(&alike[0].ticket) {
                let again = problem.machine.tables.state(state).same_route;
                let onto = if again == state { Onto::Any } else { Onto::OtherRoutes };
                self.pass(&Pass { round, onto, state, links: &links }, alike)?;
                if again != state {
                    let tag = |run: &Run| problem.schedule.patterns[run.pattern as usize].tag;
                    let mut by_route = alike.to_vec();
                    by_route.sort_by_key(tag);
                    for own in by_route.chunk_by(|a, b| tag(a) == tag(b)) {
                        self.pass(&Pass { round, onto: Onto::OwnRoute, state: again, links: &links }, own)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn pass(&mut self, pass: &Pass<'_>, labels: &[Run]) -> Result<()> {
        let problem = self.problem;
        let rides_left = problem.rides_left(pass.round - 1);
        for chain in labels.chunk_by(|a, b| problem.as_cheap(&a.ticket, &b.ticket, true, rides_left)) {
            self.space.alighted.clear();
            self.space.best_two.clear();
            for run in chain {
                self.follow(pass, run);
                self.checkpoint()?;
            }
        }
        Ok(())
    }

    /// Alights from a run at each of its stops, changes, and boards what no better label boards.
    fn follow(&mut self, pass: &Pass<'_>, run: &Run) {
        let (problem, space) = (self.problem, &mut *self.space);
        let schedule = problem.schedule;
        let after_alighting = self.to_go.after_alighting(problem.rides_left(pass.round - 1));
        let before_boarding = self.to_go.before_boarding(problem.rides_left(pass.round));
        let pattern = &schedule.patterns[run.pattern as usize];
        let times = &schedule.arrivals(pattern, run.trip as usize)[run.positions()];
        let stops = &schedule.alighting_stops(pattern)[run.positions()];
        let lane = usize::from(run.lanes) - 1;
        let limit = lanes::lanes(&space.limits)[lane];
        // Unless routes are told apart, all labels count as of one route, which no pattern has.
        let tag = if pass.onto == Onto::OtherRoutes { pattern.tag } else { u16::MAX - 1 };
        let ticket = Ticket { state: pass.state, ..run.ticket };

        problem.method.isa().run(
            #[inline(always)]
            || {
                for (&time, &stop) in times.iter().zip(stops).take_while(|&(&time, _)| time <= limit) {
                    if stop == BANNED || after_alighting[stop as usize] > limit - time {
                        continue;
                    }
                    let alighted = space.alighted.row(stop);
                    if best_two::Lane::of(alighted, lane).covers(time, tag) {
                        continue;
                    }
                    lanes::set_prefix(&mut space.row, lane + 1, time);
                    best_two::add(alighted, &space.row, 0, tag);
                    let arrivals = &space.arrivals;
                    let dominates = |index: usize| {
                        lanes::lanes(arrivals.row(index))[lane] <= time
                            && arrivals.as_cheap(problem, index, &run.ticket, Some(pattern.tag), run.round)
                    };
                    if run.round < pass.round - 1 || arrivals.at(stop).any(dominates) {
                        continue;
                    }

                    for change in
                        schedule.changes.of(stop).iter().take_while(|change| change.seconds <= limit - time)
                    {
                        let ready: Time = time + change.seconds;
                        let Some(last) = limit.checked_sub(before_boarding[change.stop as usize]) else {
                            continue;
                        };
                        if ready > last || !pass.links[usize::from(change.link)] {
                            continue;
                        }
                        let rows = space.best_two.row(change.stop);
                        let before = best_two::Lane::of(rows, lane);
                        if before.covers(ready, tag) {
                            continue;
                        }
                        best_two::add(rows, &space.row, change.seconds, tag);

                        for visit in schedule.visits.of(change.stop) {
                            let onto = &schedule.patterns[visit.pattern as usize];
                            if pass.onto != Onto::Any
                                && (onto.tag == pattern.tag) != (pass.onto == Onto::OwnRoute)
                            {
                                continue;
                            }
                            // From this time on, a label with as good a ticket has boarded.
                            let taken =
                                before.except(if pass.onto == Onto::OtherRoutes { onto.tag } else { NEVER });
                            let leaving = schedule.departures(onto, visit.position as usize);
                            let first = leaving.partition_point(|&leaves| leaves < ready);
                            for trip in
                                (first..leaving.len()).take_while(|&trip| leaving[trip] < taken.min(last + 1))
                            {
                                let (pattern, position, lanes) = (visit.pattern, visit.position, run.lanes);
                                let boarding =
                                    Boarding { pattern, trip: trip as u32, position, lanes, ticket };
                                if space.runs.board(problem, pass.round, &boarding) {
                                    break;
                                }
                            }
                        }
                    }
                }
            },
        );
    }
}
