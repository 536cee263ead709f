//! What a prefix has paid and holds, and what one more ride makes of that.

use std::ops::Range;

use super::Problem;
use super::lanes::{NEVER, Time};
use crate::Money;
use crate::machine::{END, Moment, Move, START, StateIx, TIMERS, Timer, UNBOUNDED, slots};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Ticket {
    pub fare: Money,
    pub state: StateIx,
    /// 0 where the slot is not armed.
    pub deadlines: [Time; TIMERS],
}

impl Ticket {
    pub const NONE: Self = Self::plain(0, START);

    pub const fn plain(fare: Money, state: StateIx) -> Self {
        Self { fare, state, deadlines: [0; TIMERS] }
    }

    /// An armed deadline is never 0, since it is no earlier than a boarding.
    #[inline]
    pub fn has_clock(&self) -> bool {
        self.deadlines != [0; TIMERS]
    }

    #[inline]
    pub fn outlasts(&self, other: &Self) -> bool {
        self.deadlines.iter().zip(other.deadlines).all(|(&ours, theirs)| ours >= theirs)
    }
}

/// Stepping onto a vehicle.
#[derive(Debug, Clone, Copy)]
pub(super) struct Boarding {
    pub pattern: u32,
    pub trip: u32,
    pub position: u32,
    /// The departures that make it are always the first so many.
    pub lanes: u16,
    /// With the change, and the route's being the same, already applied.
    pub ticket: Ticket,
}

/// Positions of one segment at which alighting leaves the rider with one ticket.
pub(super) struct Stretch {
    pub segment: usize,
    pub positions: Range<usize>,
    pub ticket: Ticket,
}

/// What boarding the same pattern later, in the same segment, could do to a boarding's price.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Waiting {
    ChangesNothing,
    /// A timer that the rider holds may run out, and nothing else can change.
    OnlyExpires,
    /// It may reach another period, or start a timer later.
    MayPay,
}

/// The times of the ride being priced.
struct Ride<'a> {
    boards: Time,
    arrivals: &'a [Time],
    /// The latest arrival that any of its departures can use.
    limit: Time,
    rides_left: usize,
}

impl Ride<'_> {
    /// The end of the positions from the first of `positions` on that are reached by `time`.
    fn reached_by(&self, positions: &Range<usize>, time: Time) -> usize {
        positions.start + self.arrivals[positions.clone()].partition_point(|&arrival| arrival <= time)
    }
}

impl Problem<'_> {
    /// The fare of a journey that ends with `ticket`, if it has one within the budget. It is
    /// raised to the next cutoff, so that journeys which no question tells apart prune each other.
    #[inline]
    pub(super) fn total(&self, ticket: &Ticket) -> Option<Money> {
        let due = self.machine.tables.state(ticket.state).finish?;
        let total = Some(self.capped(ticket.fare + due)).filter(|&total| total <= self.budget)?;
        let cutoff = self.cutoffs.get(self.cutoffs.partition_point(|&cutoff| cutoff < total));
        // "No limit" must stay below an unbounded gap, or every ticket would pass as cheaper.
        Some(cutoff.map_or(total, |&cutoff| cutoff.min(UNBOUNDED / 2)))
    }

    #[inline]
    pub(super) fn capped(&self, fare: Money) -> Money {
        self.machine.cap.map_or(fare, |cap| fare.min(cap))
    }

    /// Whether no suffix costs more after `p` than after `q`, for riders at one stop.
    #[inline(always)]
    pub(super) fn as_cheap(&self, p: &Ticket, q: &Ticket, same_route: bool, rides_left: usize) -> bool {
        let (gaps, state) = (&self.machine.gaps[rides_left], self.machine.tables.state(p.state));
        let alike = p.state == q.state && (same_route || !state.remembers_route);
        let gap = if alike && p.deadlines == q.deadlines {
            0
        } else if q.state == END {
            state.finish.unwrap_or(UNBOUNDED)
        } else if alike && p.outlasts(q) {
            gaps.with_later_deadlines(p.state)
        } else {
            gaps.between(p.state, q.state, same_route)
        };
        p.fare + gap <= q.fare
    }

    /// Lets those of the timers in `among` run out whose deadline is before `now`.
    #[inline]
    fn expire(&self, mut ticket: Ticket, among: u8, now: Time) -> Ticket {
        for slot in slots(among) {
            if ticket.deadlines[slot] < now {
                ticket.state = self.machine.tables.state(ticket.state).expired[slot];
                ticket.deadlines[slot] = 0;
            }
        }
        ticket
    }

    /// Prices every way to alight after `boarding`, leaving `rides_left`.
    #[inline(always)]
    pub(super) fn ride(
        &self,
        boarding: &Boarding,
        rides_left: usize,
        mut emit: impl FnMut(Stretch),
    ) -> Waiting {
        let (schedule, tables) = (self.schedule, &self.machine.tables);
        let pattern = &schedule.patterns[boarding.pattern as usize];
        let classes = self.machine.classes.pattern(pattern.source as usize);
        let position = boarding.position as usize;
        let ride = Ride {
            boards: schedule.departures(pattern, position)[boarding.trip as usize],
            arrivals: schedule.arrivals(pattern, boarding.trip as usize),
            limit: self.departures.limit(boarding.lanes),
            rides_left,
        };
        let mut held = self.expire(boarding.ticket, tables.state(boarding.ticket.state).armed, ride.boards);
        let mut waiting = match (schedule.period_starts.is_empty(), held.has_clock()) {
            (true, false) => Waiting::ChangesNothing,
            (true, true) => Waiting::OnlyExpires,
            (false, _) => Waiting::MayPay,
        };
        let timeless = waiting == Waiting::ChangesNothing;
        let (first_segment, first_period) = (classes.segment_of(position), schedule.period(ride.boards));

        let mut from = position + 1;
        for (segment, &end) in classes.segment_ends.iter().enumerate().skip(first_segment) {
            while from < end as usize {
                if ride.arrivals[from] > ride.limit {
                    return waiting;
                }
                let mut positions = from..end as usize;
                let mut period = 0;
                if !timeless {
                    held = self.expire(held, tables.state(held.state).read_on_alighting, ride.arrivals[from]);
                    period = schedule.period(ride.arrivals[from]);
                    let period_end = schedule.period_starts.get(period).map_or(NEVER, |next| next - 1);
                    let deadlines =
                        slots(tables.state(held.state).read_on_alighting).map(|slot| held.deadlines[slot]);
                    positions.end = ride.reached_by(&positions, deadlines.fold(period_end, Time::min));
                }
                let class = classes.class((first_segment, segment), (first_period, period));
                for step in tables.moves(held.state, class) {
                    let starts_timer =
                        self.pay(&ride, &held, step, positions.clone(), |positions, ticket| {
                            emit(Stretch { segment, positions, ticket });
                        });
                    if starts_timer {
                        waiting = Waiting::MayPay;
                    }
                }
                from = positions.end;
            }
        }
        waiting
    }

    /// Makes one move; returns whether it started a timer that can run out.
    #[inline(always)]
    fn pay(
        &self,
        ride: &Ride<'_>,
        held: &Ticket,
        step: &Move,
        mut positions: Range<usize>,
        mut emit: impl FnMut(Range<usize>, Ticket),
    ) -> bool {
        let tables = &self.machine.tables;
        let floor = self.machine.floors[ride.rides_left][usize::from(step.next)];
        let fare = held.fare + step.charge;
        let affordable = |rest: Money| rest != UNBOUNDED && self.capped(fare + rest) <= self.budget;
        if !affordable(floor.onward) {
            if let Some(total) = self.total(&Ticket::plain(fare, step.next)) {
                emit(positions, Ticket::plain(total, END));
            }
            return false;
        }
        // Fares that can only end at the cap are all alike.
        let fare = self.capped(fare + floor.any) - floor.any;
        if tables.state(step.next).armed == 0 {
            emit(positions, Ticket::plain(fare, step.next));
            return false;
        }

        let mut starts_timer = false;
        while !positions.is_empty() && ride.arrivals[positions.start] <= ride.limit {
            let arrives = ride.arrivals[positions.start];
            let mut ticket = Ticket::plain(fare, step.next);
            let mut same_until = NEVER;
            for (slot, timer) in tables.timers(step).iter().enumerate() {
                let deadline = match *timer {
                    None => continue,
                    Some(Timer::Keep(kept)) => u32::from(held.deadlines[usize::from(kept)]),
                    Some(Timer::Start { from: Moment::Board, seconds, .. }) => {
                        u32::from(ride.boards) + seconds
                    }
                    Some(Timer::Start { from: Moment::Alight, seconds, .. }) => u32::from(arrives) + seconds,
                };
                if deadline >= u32::from(ride.limit) {
                    ticket.state = tables.state(ticket.state).disarmed[slot];
                    continue;
                }
                starts_timer |= matches!(timer, Some(Timer::Start { .. }));
                ticket.deadlines[slot] = deadline as Time;
                if matches!(timer, Some(Timer::Start { from: Moment::Alight, .. })) {
                    same_until = arrives;
                } else if deadline >= u32::from(arrives) {
                    same_until = same_until.min(deadline as Time);
                }
            }
            let end = ride.reached_by(&positions, same_until);
            emit(positions.start..end, self.expire(ticket, tables.state(ticket.state).armed, arrives));
            positions.start = end;
        }
        starts_timer
    }
}
