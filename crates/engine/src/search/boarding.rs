//! From arrivals to the next round's runs, for all departures at once.

use std::ops::Range;

use super::arrivals::Arrival;
use super::lanes::{self, NEVER, Time, best_two};
use super::schedule::BANNED;
use super::ticket::{Boarding, Ticket, Waiting};
use super::{Search, Walk};
use crate::Result;

/// Where the times at which riders are ready to leave each stop are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ready {
    Times,
    /// Those who last rode the pattern's own route do not count.
    BestTwo,
}

/// Riders who board with one ticket.
#[derive(Clone, Copy)]
struct Boarders {
    round: u8,
    ticket: Ticket,
    /// How long after their departure they may board.
    within: Time,
}

impl Search<'_> {
    /// `access` includes the slack.
    pub(super) fn board_first(&mut self, access: &[Walk]) -> Result<()> {
        self.set_limits(self.problem.machine.lowest_fare());
        self.space.times.clear();
        for walk in access {
            lanes::relax(self.space.times.row(walk.end), &self.problem.departures.starts, walk.seconds);
        }
        self.board_everywhere(Boarders { round: 1, ticket: Ticket::NONE, within: NEVER }, Ready::Times)
    }

    /// Starts `round` from the last round's arrivals, boarding only `within` so long of a departure.
    pub(super) fn board_from_arrivals(
        &mut self,
        round: u8,
        mut arrivals: Range<usize>,
        within: Time,
    ) -> Result<()> {
        while !arrivals.is_empty() {
            let all = &self.space.arrivals.all;
            let Arrival { ticket, goes_on, .. } = all[arrivals.start];
            let alike = take_front(&mut arrivals, |index| all[index].ticket == ticket);
            if !goes_on {
                continue;
            }
            self.set_onward_limits(round, &ticket);
            for (changed, links) in self.problem.changes(&ticket) {
                let again =
                    Ticket { state: self.problem.machine.tables.state(changed.state).same_route, ..changed };
                if again == changed {
                    self.walk(round, alike.clone(), &links);
                    self.board_everywhere(Boarders { round, ticket: changed, within }, Ready::Times)?;
                } else {
                    self.board_by_route(Boarders { round, ticket: again, within }, alike.clone(), &links)?;
                    self.board_everywhere(Boarders { round, ticket: changed, within }, Ready::BestTwo)?;
                }
            }
        }
        Ok(())
    }

    /// Boards each route from its own arrivals, and gathers the best two for the other routes.
    fn board_by_route(&mut self, again: Boarders, mut arrivals: Range<usize>, links: &[bool]) -> Result<()> {
        self.space.best_two.clear();
        while !arrivals.is_empty() {
            let all = &self.space.arrivals.all;
            let tag = all[arrivals.start].tag;
            let own = take_front(&mut arrivals, |index| all[index].tag == tag);
            let tag = tag.expect("a state that remembers its route is stored with it");
            self.walk(again.round, own, links);
            for pattern in self.problem.schedule.routes[usize::from(tag)].clone() {
                self.board_pattern(again, pattern, Ready::Times);
                self.checkpoint()?;
            }
            let space = &mut *self.space;
            self.problem.method.isa().run(
                #[inline(always)]
                || {
                    for (slot, &stop) in space.times.keys().iter().enumerate() {
                        best_two::add(space.best_two.row(stop), space.times.at(slot), 0, tag);
                    }
                },
            );
        }
        Ok(())
    }

    /// Finds when the riders of `arrivals` can be ready at each stop, by changes of the given links.
    fn walk(&mut self, round: u8, arrivals: Range<usize>, links: &[bool]) {
        let to_go = self.to_go.before_boarding(self.problem.rides_left(round));
        let (schedule, space) = (self.problem.schedule, &mut *self.space);
        space.times.clear();
        self.problem.method.isa().run(
            #[inline(always)]
            || {
                for index in arrivals {
                    if let Some(next) = space.arrivals.all.get(index + 1) {
                        lanes::prefetch(schedule.changes.of(next.stop));
                    }
                    let row = space.arrivals.row(index);
                    // With no slack to spare only a ride of no time can follow, so 0 must pass.
                    let slack = lanes::slack(row, &space.limits);
                    for change in schedule.changes.of(space.arrivals.all[index].stop) {
                        if change.seconds > slack {
                            break;
                        }
                        if links[usize::from(change.link)]
                            && to_go[change.stop as usize] <= slack - change.seconds
                        {
                            lanes::relax(space.times.row(change.stop), row, change.seconds);
                        }
                    }
                }
            },
        );
    }

    fn board_everywhere(&mut self, boarders: Boarders, ready: Ready) -> Result<()> {
        let space = &mut *self.space;
        let stops = if ready == Ready::Times { space.times.keys() } else { space.best_two.keys() };
        let mut patterns = Vec::new();
        for visit in stops.iter().flat_map(|&stop| self.problem.schedule.visits.of(stop)) {
            if !std::mem::replace(&mut space.marked[visit.pattern as usize], true) {
                patterns.push(visit.pattern as usize);
            }
        }
        patterns.iter().for_each(|&pattern| space.marked[pattern] = false);
        patterns.sort_unstable();
        for pattern in patterns {
            self.board_pattern(boarders, pattern, ready);
            self.checkpoint()?;
        }
        Ok(())
    }

    /// Boards every trip of a pattern for the departures that could gain by it.
    fn board_pattern(&mut self, Boarders { round, ticket, within }: Boarders, index: usize, ready: Ready) {
        let (problem, space) = (self.problem, &mut *self.space);
        let to_go = self.to_go.before_boarding(problem.rides_left(round));
        let pattern = &problem.schedule.patterns[index];
        let stops = problem.schedule.boarding_stops(pattern);
        let limits = &lanes::lanes(&space.limits)[..problem.departures.count];
        let ends = &problem.machine.classes.pattern(pattern.source as usize).segment_ends;
        problem.method.isa().run(
            #[inline(always)]
            || {
                let mut along = space.served.along(index, pattern, ticket);
                let mut start = 0;
                for &end in ends {
                    along.here.fill(0);
                    let first = std::mem::replace(&mut start, end as usize);
                    for (position, &stop) in (first..).zip(&stops[first..end as usize]) {
                        let table = if ready == Ready::Times { &space.times } else { &space.best_two };
                        let Some(mut row) = (stop != BANNED).then(|| table.get(stop)).flatten() else {
                            continue;
                        };
                        if ready == Ready::BestTwo {
                            best_two::copy_except(row, pattern.tag, &mut space.row);
                            row = &space.row;
                        }
                        let times = lanes::lanes(row);
                        let leaving: &[Time] = problem.schedule.departures(pattern, position);
                        along.recall(position);
                        let mut served = 0;
                        for (trip, (&leaves, known)) in leaving.iter().zip(&mut *along.here).enumerate() {
                            served = served.max(*known);
                            match times.get(usize::from(served)) {
                                None | Some(&NEVER) => break,
                                Some(&time) if time > leaves => continue,
                                Some(_) => {}
                            }
                            let lanes = lanes::count_at_most(row, leaves);
                            if leaves - problem.departures.start(lanes - 1) > within {
                                continue;
                            }
                            let (trip, position) = (trip as u32, position as u32);
                            let boarding = Boarding {
                                pattern: index as u32,
                                trip,
                                position,
                                lanes: lanes as u16,
                                ticket,
                            };
                            let too_late = leaves.saturating_add(to_go[stop as usize]) > limits[lanes - 1];
                            // A vehicle that is too late here is so further on too, as is every later one.
                            if too_late
                                || space.runs.board(problem, round, &boarding) == Waiting::ChangesNothing
                            {
                                served = boarding.lanes;
                                *known = served;
                            }
                        }
                        along.remember(position);
                    }
                }
            },
        );
    }
}

/// Takes the indices at the front of `range` that pass `test`.
fn take_front(range: &mut Range<usize>, test: impl Fn(usize) -> bool) -> Range<usize> {
    let end = range.clone().find(|&index| !test(index)).unwrap_or(range.end);
    std::mem::replace(&mut range.start, end)..end
}
