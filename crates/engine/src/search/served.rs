//! How many departures each trip already serves, so that none is boarded twice to no gain.
//!
//! A departure is *served* on a trip once it has boarded that trip or an earlier one, further up
//! the segment, where waiting changes nothing; or once it can no longer arrive in time.

use super::schedule::Pattern;
use super::ticket::Ticket;

/// The first few states to board are the ones that come back round after round.
const STATES: usize = 8;
const ABSENT: usize = usize::MAX;

#[derive(Default)]
pub(super) struct Served {
    /// No rider counted for a ticket has paid more than it.
    tickets: Vec<Ticket>,
    /// By pattern and ticket: where its counts are.
    starts: Vec<usize>,
    used: Vec<usize>,
    /// By position and trip.
    counts: Vec<u16>,
    /// By trip, at the position in hand.
    here: Vec<u16>,
}

/// One ticket's way along one pattern.
pub(super) struct Along<'a> {
    /// By trip.
    pub here: &'a mut [u16],
    /// Empty where the state has no counts.
    before: &'a mut [u16],
    reads: bool,
    writes: bool,
}

impl Served {
    pub fn reset(&mut self, patterns: usize) {
        self.tickets.clear();
        self.counts.clear();
        self.used.drain(..).for_each(|index| self.starts[index] = ABSENT);
        self.starts.resize(patterns * STATES, ABSENT);
    }

    pub fn along(&mut self, index: usize, pattern: &Pattern, ticket: Ticket) -> Along<'_> {
        self.here.resize(pattern.trips, 0);
        let state = self.tickets.iter().position(|known| known.state == ticket.state);
        let state = state.unwrap_or(self.tickets.len());
        if state == STATES {
            return Along { here: &mut self.here, before: &mut [], reads: false, writes: false };
        }
        if state == self.tickets.len() {
            self.tickets.push(ticket);
        }
        let (start, size) = (&mut self.starts[index * STATES + state], pattern.calls * pattern.trips);
        if *start == ABSENT {
            *start = self.counts.len();
            self.used.push(index * STATES + state);
            self.counts.resize(*start + size, 0);
        }
        let (before, fare) = (&mut self.counts[*start..][..size], self.tickets[state].fare);
        Along { here: &mut self.here, before, reads: fare <= ticket.fare, writes: ticket.fare <= fare }
    }

    pub fn bytes(&self) -> usize {
        super::bytes(&self.starts) + super::bytes(&self.used) + super::bytes(&self.counts)
    }
}

impl Along<'_> {
    /// Takes in what as good a ticket has served from `position`.
    #[inline(always)]
    pub fn recall(&mut self, position: usize) {
        if self.reads {
            let before = &self.before[position * self.here.len()..];
            self.here.iter_mut().zip(before).for_each(|(here, &before)| *here = before.max(*here));
        }
    }

    #[inline(always)]
    pub fn remember(&mut self, position: usize) {
        if self.writes {
            let before = &mut self.before[position * self.here.len()..];
            before.iter_mut().zip(&*self.here).for_each(|(before, &here)| *before = here.max(*before));
        }
    }
}
