//! The prefixes on board. A *run* is a stretch of one trip with the ticket that alighting gives.

use std::ops::Range;

use super::Problem;
use super::ticket::{Boarding, Stretch, Ticket, Waiting};

const NO_RUN: u32 = u32::MAX;

#[derive(Debug, Clone)]
pub(super) struct Run {
    pub ticket: Ticket,
    pub pattern: u32,
    pub trip: u32,
    pub lanes: u16,
    /// How many rides it has taken, this one included.
    pub round: u8,
    /// Where no other run of as few rides is known to be as good; may be empty.
    from: u32,
    to: u32,
    list: u32,
    next: u32,
}

impl Run {
    #[inline]
    pub fn positions(&self) -> Range<usize> {
        self.from as usize..self.to as usize
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.from >= self.to
    }

    /// Gives up the positions of a better run, unless that would leave a hole.
    #[inline]
    fn yield_to(&mut self, better: &Self) {
        if better.from <= self.from {
            self.from = self.from.max(better.to);
        } else if better.to >= self.to {
            self.to = self.to.min(better.from);
        }
    }
}

#[derive(Default)]
pub(super) struct Runs {
    /// In the order of their rounds.
    pub all: Vec<Run>,
    /// The runs of one trip and segment form a list.
    heads: Vec<u32>,
}

impl Runs {
    pub fn reset(&mut self, lists: usize) {
        for run in self.all.drain(..) {
            self.heads[run.list as usize] = NO_RUN;
        }
        self.heads.resize(lists, NO_RUN);
    }

    /// The indices of one round's runs.
    pub fn of_round(&self, round: u8) -> Range<usize> {
        self.all.partition_point(|run| run.round < round)..self.all.partition_point(|run| run.round <= round)
    }

    /// Adds the runs of a boarding.
    #[inline(never)]
    pub fn board(&mut self, problem: &Problem<'_>, round: u8, boarding: &Boarding) -> Waiting {
        let pattern = &problem.schedule.patterns[boarding.pattern as usize];
        let rides_left = problem.rides_left(round);
        problem.ride(boarding, rides_left, |Stretch { segment, positions, ticket }| {
            let run = Run {
                ticket,
                pattern: boarding.pattern,
                trip: boarding.trip,
                lanes: boarding.lanes,
                round,
                from: positions.start as u32,
                to: positions.end as u32,
                list: pattern.list(segment, boarding.trip as usize) as u32,
                next: NO_RUN,
            };
            self.add(problem, run, rides_left);
        })
    }

    #[inline(never)]
    fn add(&mut self, problem: &Problem<'_>, mut new: Run, rides_left: usize) {
        let as_good =
            |p: &Run, q: &Run| p.lanes >= q.lanes && problem.as_cheap(&p.ticket, &q.ticket, true, rides_left);
        let (mut before, mut index) = (NO_RUN, self.heads[new.list as usize]);
        while let Some(old) = self.all.get_mut(index as usize) {
            let next = old.next;
            if old.from < new.to && new.from < old.to {
                if as_good(old, &new) {
                    new.yield_to(old);
                    if new.is_empty() {
                        // Boardings come in bursts that the same run beats, so it moves to the front.
                        self.unlink(new.list, before, next);
                        self.all[index as usize].next =
                            std::mem::replace(&mut self.heads[new.list as usize], index);
                        return;
                    }
                }
                if old.round == new.round && as_good(&new, old) {
                    old.yield_to(&new);
                }
            }
            if old.is_empty() {
                self.unlink(new.list, before, next);
            } else {
                before = index;
            }
            index = next;
        }
        new.next = std::mem::replace(&mut self.heads[new.list as usize], self.all.len() as u32);
        self.all.push(new);
    }

    /// Takes the run between `before` and `next` out of its list.
    fn unlink(&mut self, list: u32, before: u32, next: u32) {
        match self.all.get_mut(before as usize) {
            Some(before) => before.next = next,
            None => self.heads[list as usize] = next,
        }
    }

    pub fn bytes(&self) -> usize {
        super::bytes(&self.all) + super::bytes(&self.heads)
    }
}
