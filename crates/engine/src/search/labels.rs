//! From runs to the next round's runs, one prefix at a time.
//!
//! A ticket whose clock can run out differs from trip to trip, so it cannot share a row with other
//! departures. Such *labels* are taken by falling deadline. Where a later deadline never costs
//! more, every label seen so far then has as good a ticket, and dominance is one look-up.

use std::cmp::Reverse;

use super::lanes::{self, NEVER, Time, best_two};
use super::runs::Run;
use super::schedule::{BANNED, Pattern};
use super::ticket::{Boarding, Ticket, Waiting};
use super::{Method, Search};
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
    /// Boardings sooner than this after a label's last departure have been made already.
    after: Time,
}

impl Pass<'_> {
    /// Unless routes are told apart, all labels count as of one route.
    #[inline(always)]
    fn tag(&self, pattern: &Pattern) -> u16 {
        if self.onto == Onto::OtherRoutes { pattern.tag } else { 0 }
    }
}

/// Where the label in hand can board.
#[derive(Default)]
pub(super) struct Labels {
    /// By stop: when it is ready there.
    ready: Vec<Time>,
    /// The first `reached` are the stops that have such a time. There is room for one more.
    stops: Vec<u32>,
    reached: usize,
    /// By stop: one of its routes.
    route_at: Vec<u16>,
    /// By trip and segment: the last boarding that is as good as any later label's further on.
    on_board: Vec<OnBoard>,
    /// Counts the chains of labels, so that `on_board` never needs clearing.
    chain: u64,
}

#[derive(Clone, Copy, Default)]
struct OnBoard {
    chain: u64,
    position: u32,
    lanes: u16,
}

impl Labels {
    pub fn reset(&mut self, stops: usize, lists: usize) {
        self.on_board.resize(lists, OnBoard::default());
        self.ready.resize(stops, NEVER);
        self.stops.resize(stops + 1, 0);
        self.route_at.resize(stops, u16::MAX);
    }

    pub fn bytes(&self) -> usize {
        super::bytes(&self.on_board) + super::bytes(&self.stops) + 2 * super::bytes(&self.ready)
    }

    /// Written without a branch, which the processor could not predict.
    #[inline(always)]
    fn reach(&mut self, stop: u32, time: Time) {
        let ready = &mut self.ready[stop as usize];
        self.stops[self.reached] = stop;
        self.reached += usize::from((*ready == NEVER) & (time != NEVER));
        *ready = time.min(*ready);
    }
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
            let after = self.board_unhurried(round, &alike[0].ticket)?;
            self.set_onward_limits(round, &alike[0].ticket);
            for (Ticket { state, .. }, links) in problem.changes(&alike[0].ticket) {
                let again = problem.machine.tables.state(state).same_route;
                let onto = if again == state { Onto::Any } else { Onto::OtherRoutes };
                self.pass(&Pass { round, onto, state, links: &links, after }, alike)?;
                if again != state {
                    let tag = |run: &Run| problem.schedule.patterns[run.pattern as usize].tag;
                    let mut by_route = alike.to_vec();
                    by_route.sort_by_key(tag);
                    for own in by_route.chunk_by(|a, b| tag(a) == tag(b)) {
                        self.mark_route(tag(&own[0]));
                        self.pass(
                            &Pass { round, onto: Onto::OwnRoute, state: again, links: &links, after },
                            own,
                        )?;
                    }
                }
            }
        }
        Ok(())
    }

    /// No timer runs out sooner after a departure than the shortest one lasts. Where the deadline
    /// matters at the next boarding only, the labels can share rows until then. Returns the time
    /// after a departure from which they must board on their own.
    fn board_unhurried(&mut self, round: u8, ticket: &Ticket) -> Result<Time> {
        let tables = &self.problem.machine.tables;
        let shares = tables.state(ticket.state).reads_once && self.problem.method != Method::Labels;
        let Some(shortest) = tables.shortest_timer().filter(|_| shares) else { return Ok(0) };
        let first = self.space.arrivals.all.len();
        self.alight_unhurried(round - 1, ticket)?;
        self.board_from_arrivals(round, first..self.space.arrivals.all.len(), shortest as Time)?;
        self.space.arrivals.truncate(first);
        Ok(shortest as Time + 1)
    }

    fn pass(&mut self, pass: &Pass<'_>, labels: &[Run]) -> Result<()> {
        let problem = self.problem;
        let rides_left = problem.rides_left(pass.round - 1);
        for chain in labels.chunk_by(|a, b| problem.as_cheap(&a.ticket, &b.ticket, true, rides_left)) {
            self.space.labels.chain += 1;
            self.space.alighted.clear();
            self.space.best_two.clear();
            for run in chain {
                problem.method.isa().run(
                    #[inline(always)]
                    || {
                        self.leave(pass, run);
                        self.board_after(pass, run);
                    },
                );
                self.checkpoint()?;
            }
        }
        Ok(())
    }

    /// Notes the stops that have a pattern of the route.
    fn mark_route(&mut self, tag: u16) {
        let schedule = self.problem.schedule;
        for pattern in &schedule.patterns[schedule.routes[usize::from(tag)].clone()] {
            for &stop in schedule.boarding_stops(pattern).iter().filter(|&&stop| stop != BANNED) {
                self.space.labels.route_at[stop as usize] = tag;
            }
        }
    }

    /// Alights from a run wherever no better label has, and finds when it is ready at each stop.
    #[inline(always)]
    fn leave(&mut self, pass: &Pass<'_>, run: &Run) {
        let (problem, space) = (self.problem, &mut *self.space);
        let to_go = self.to_go.after_alighting(problem.rides_left(pass.round - 1));
        let pattern = &problem.schedule.patterns[run.pattern as usize];
        let times = &problem.schedule.arrivals(pattern, run.trip as usize)[run.positions()];
        let stops = &problem.schedule.alighting_stops(pattern)[run.positions()];
        let lane = usize::from(run.lanes) - 1;
        let (limit, tag) = (lanes::lanes(&space.limits)[lane], pass.tag(pattern));
        lanes::set_prefix(&mut space.row, lane + 1, 0);

        for (&time, &stop) in times.iter().zip(stops).take_while(|&(&time, _)| time <= limit) {
            if stop == BANNED || to_go[stop as usize] > limit - time {
                continue;
            }
            let alighted = space.alighted.row(stop);
            if best_two::Lane::of(alighted, lane).covers(time, tag) {
                continue;
            }
            best_two::add(alighted, &space.row, time, tag);
            let arrivals = &space.arrivals;
            let dominates = |index: usize| {
                arrivals.all[index].prunes_labels_of(run.round)
                    && arrivals.as_cheap(problem, index, &run.ticket, Some(pattern.tag), run.round)
                    && lanes::lanes(arrivals.row(index))[lane] <= time
            };
            if run.round < pass.round - 1 || arrivals.at(stop).any(dominates) {
                continue;
            }
            for change in problem.schedule.changes.of(stop) {
                if pass.links[usize::from(change.link)] {
                    space.labels.reach(change.stop, time.saturating_add(change.seconds));
                }
            }
        }
    }

    /// Boards, from the stops that the run has reached, what no better label has boarded.
    #[inline(always)]
    fn board_after(&mut self, pass: &Pass<'_>, run: &Run) {
        let (problem, space) = (self.problem, &mut *self.space);
        let schedule = problem.schedule;
        let to_go = self.to_go.before_boarding(problem.rides_left(pass.round));
        let pattern = &schedule.patterns[run.pattern as usize];
        let lane = usize::from(run.lanes) - 1;
        let (limit, tag) = (lanes::lanes(&space.limits)[lane], pass.tag(pattern));
        let ticket = Ticket { state: pass.state, ..run.ticket };

        let gaps = &problem.machine.gaps[problem.rides_left(pass.round - 1)];
        let expiry_never_pays = gaps.with_later_deadlines(run.ticket.state) <= 0;
        let chain = space.labels.chain;
        let earliest = problem.departures.start(lane) + pass.after;

        let reached = std::mem::take(&mut space.labels.reached);
        for &stop in &space.labels.stops[..reached] {
            let there = std::mem::replace(&mut space.labels.ready[stop as usize], NEVER);
            let ready = there.max(earliest);
            let last = limit.saturating_sub(to_go[stop as usize]);
            let off_route =
                pass.onto == Onto::OwnRoute && space.labels.route_at[stop as usize] != pattern.tag;
            if ready > last || off_route {
                continue;
            }
            let rows = space.best_two.row(stop);
            let before = best_two::Lane::of(rows, lane);
            if before.covers(ready, tag) {
                continue;
            }
            best_two::add(rows, &space.row, there, tag);

            for visit in schedule.visits.of(stop) {
                let onto = &schedule.patterns[visit.pattern as usize];
                // From this time on, a label with as good a ticket has boarded.
                let taken = match pass.onto {
                    Onto::OwnRoute if onto.tag != pattern.tag => continue,
                    Onto::OtherRoutes if onto.tag == pattern.tag => continue,
                    Onto::OtherRoutes => before.except(onto.tag),
                    Onto::Any | Onto::OwnRoute => before.best(),
                };
                if taken <= ready {
                    continue;
                }
                let leaving = schedule.departures(onto, visit.position as usize);
                let segment =
                    problem.machine.classes.pattern(onto.source as usize).segment_of(visit.position as usize);
                let first = leaving.partition_point(|&leaves| leaves < ready);
                for trip in (first..leaving.len()).take_while(|&trip| leaving[trip] < taken.min(last + 1)) {
                    let (pattern, position, lanes) = (visit.pattern, visit.position, run.lanes);
                    let boarding = Boarding { pattern, trip: trip as u32, position, lanes, ticket };
                    let known = &mut space.labels.on_board[onto.list(segment, trip)];
                    if known.chain == chain && known.position <= position && known.lanes >= lanes {
                        continue;
                    }
                    let waiting = space.runs.board(problem, pass.round, &boarding);
                    if expiry_never_pays && waiting != Waiting::MayPay {
                        *known = OnBoard { chain, position, lanes };
                    }
                    if waiting == Waiting::ChangesNothing {
                        break;
                    }
                }
            }
        }
    }
}
