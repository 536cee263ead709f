//! The reachable states of a tariff and the moves between them, as dense tables.

use rustc_hash::FxHashMap;

use super::classes::ClassIx;
use super::{Moment, Rules, Scope, TIMERS, Timer};
use crate::{Control, Money, Reservation, Result};

pub(crate) type StateIx = u16;

/// The state before the first ride.
pub(crate) const START: StateIx = 0;
/// Nothing is due and no ride can follow.
pub(crate) const END: StateIx = 1;

/// A timer is *armed* while it can still run out within the journey. States that differ only in
/// which timers are armed are distinct, so a state with none needs no clock.
#[derive(Debug, Clone, Default)]
pub(crate) struct State {
    pub finish: Option<Money>,
    /// One bit for each slot.
    pub armed: u8,
    /// The armed timers that are read on alighting.
    pub read_on_alighting: u8,
    pub expired: [StateIx; TIMERS],
    /// The state in which a slot's timer never runs out.
    pub disarmed: [StateIx; TIMERS],
    pub same_route: StateIx,
    /// By link.
    pub changed: Vec<StateIx>,
    /// Whether the next ride's price can depend on the route of the last.
    pub remembers_route: bool,
    /// Whether its armed timers are read at the next boarding and never after.
    pub reads_once: bool,
    /// The fewest rides that lead here.
    pub rides: u8,
    /// By class, into the moves; empty where no ride may follow.
    first_move: Vec<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Move {
    pub charge: Money,
    pub next: StateIx,
    timers: u32,
}

pub(crate) struct Tables {
    pub states: Vec<State>,
    pub classes: usize,
    moves: Vec<Move>,
    timers: Vec<[Option<Timer>; TIMERS]>,
}

/// The slots whose bits are set.
#[inline]
pub(crate) fn slots(bits: u8) -> impl Iterator<Item = usize> {
    (0..TIMERS).filter(move |slot| bits >> slot & 1 == 1)
}

impl Tables {
    #[inline]
    pub fn state(&self, state: StateIx) -> &State {
        &self.states[usize::from(state)]
    }

    #[inline]
    pub fn moves(&self, state: StateIx, class: ClassIx) -> &[Move] {
        match self.state(state).first_move.get(class as usize..class as usize + 2) {
            Some(&[first, end]) => &self.moves[first as usize..end as usize],
            _ => &[],
        }
    }

    /// Where the armed timers of the move's next state get their deadlines.
    #[inline]
    pub fn timers(&self, step: &Move) -> &[Option<Timer>; TIMERS] {
        &self.timers[step.timers as usize]
    }

    /// The state after the timers in `bits` have run out.
    pub fn expire(&self, state: StateIx, bits: u8) -> StateIx {
        slots(bits).fold(state, |state, slot| self.state(state).expired[slot])
    }

    pub fn disarm(&self, state: StateIx, bits: u8) -> StateIx {
        slots(bits).fold(state, |state, slot| self.state(state).disarmed[slot])
    }

    fn reads_once(&self, state: StateIx) -> bool {
        let info = self.state(state);
        let keeps = |step: &Move| self.timers(step).iter().any(|timer| matches!(timer, Some(Timer::Keep(_))));
        let boarding = info.changed.iter().flat_map(|&next| [next, self.state(next).same_route]);
        let mut moves =
            boarding.flat_map(|next| (0..self.classes as u32).flat_map(move |class| self.moves(next, class)));
        info.armed != 0 && info.read_on_alighting == 0 && !moves.any(keeps)
    }

    pub fn shortest_timer(&self) -> Option<u32> {
        let lengths = self.timers.iter().flatten().filter_map(|timer| match timer {
            Some(Timer::Start { seconds, .. }) => Some(*seconds),
            _ => None,
        });
        lengths.min()
    }

    pub fn explore<R: Rules>(
        rules: &R,
        classes: &[R::Class],
        links: &[u16],
        scope: &Scope,
        control: &Control,
        memory: &mut Reservation,
    ) -> Result<Self> {
        let tables =
            Self { states: Vec::new(), classes: classes.len(), moves: Vec::new(), timers: Vec::new() };
        let mut explorer =
            Explorer { rules, scope, tables, keys: Vec::new(), numbers: FxHashMap::default(), rides: 0 };
        explorer.number((rules.start(), [None; TIMERS]))?;
        explorer.keys.push((rules.start(), [None; TIMERS]));
        explorer.tables.states.push(State {
            finish: Some(0),
            same_route: END,
            changed: vec![END; links.len()],
            ..State::default()
        });

        // One level for each number of rides, so that a state learns the fewest that reach it.
        let mut level_start = 0;
        for rides in 0..=scope.max_rides {
            let mut level_end = level_start;
            while level_end < explorer.keys.len() {
                if level_end != usize::from(END) {
                    explorer.add_changes(level_end, links)?;
                }
                level_end += 1;
            }
            if rides == scope.max_rides {
                break;
            }
            explorer.rides = rides + 1;
            for state in (level_start..level_end).filter(|&state| state != usize::from(END)) {
                control.check()?;
                memory.grow_by(classes.len() * (size_of::<u32>() + 2 * size_of::<Move>()))?;
                explorer.add_moves(state, classes)?;
            }
            level_start = level_end;
        }

        let mut tables = explorer.tables;
        for state in 0..tables.states.len() {
            let remembers =
                tables.states[state].changed.iter().any(|&next| tables.state(next).same_route != next);
            tables.states[state].remembers_route = remembers;
            tables.states[state].reads_once = tables.reads_once(state as StateIx);
        }
        Ok(tables)
    }
}

/// The tariff's own state, and when each armed timer is read.
type Key<R> = (<R as Rules>::State, [Option<Moment>; TIMERS]);

struct Explorer<'a, R: Rules> {
    rules: &'a R,
    scope: &'a Scope,
    tables: Tables,
    keys: Vec<Key<R>>,
    numbers: FxHashMap<Key<R>, StateIx>,
    /// The rides that lead to states first seen now.
    rides: u8,
}

impl<R: Rules> Explorer<'_, R> {
    fn number(&mut self, key: Key<R>) -> Result<StateIx> {
        if let Some(&state) = self.numbers.get(&key) {
            return Ok(state);
        }
        super::check_size(self.keys.len() + 1, self.tables.classes)?;
        let bits = |wanted: fn(Option<Moment>) -> bool| {
            (0..TIMERS).filter(|&slot| wanted(key.1[slot])).fold(0, |bits, slot| bits | 1 << slot)
        };
        self.tables.states.push(State {
            finish: self.rules.finish(&key.0),
            armed: bits(|read| read.is_some()),
            read_on_alighting: bits(|read| read == Some(Moment::Alight)),
            rides: self.rides,
            ..State::default()
        });
        let state = self.keys.len() as StateIx;
        self.keys.push(key.clone());
        self.numbers.insert(key, state);
        Ok(state)
    }

    /// Adds what can become of a state between two rides.
    fn add_changes(&mut self, state: usize, links: &[u16]) -> Result<()> {
        let (held, reads) = self.keys[state].clone();
        for slot in slots(self.tables.states[state].armed) {
            let mut others = reads;
            others[slot] = None;
            self.tables.states[state].expired[slot] =
                self.number((self.rules.expire(&held, slot), others))?;
            self.tables.states[state].disarmed[slot] = self.number((held.clone(), others))?;
        }
        self.tables.states[state].same_route = self.number((self.rules.same_route(&held), reads))?;
        for &link in links {
            let next = self.number((self.rules.change(&held, link), reads))?;
            self.tables.states[state].changed.push(next);
        }
        Ok(())
    }

    fn add_moves(&mut self, state: usize, classes: &[R::Class]) -> Result<()> {
        let (held, reads) = self.keys[state].clone();
        let mut first_move = Vec::with_capacity(classes.len() + 1);
        let mut outcomes = Vec::new();
        for class in classes {
            let first = self.tables.moves.len();
            first_move.push(first as u32);
            self.rules.step(&held, class, &mut outcomes);
            for outcome in outcomes.drain(..) {
                let timers = outcome.timers.map(|timer| {
                    timer.filter(|timer| match *timer {
                        Timer::Start { seconds, .. } => seconds < self.scope.max_seconds,
                        Timer::Keep(slot) => reads[usize::from(slot)].is_some(),
                    })
                });
                let next_reads = timers.map(|timer| match timer? {
                    Timer::Start { read_at, .. } => Some(read_at),
                    Timer::Keep(slot) => reads[usize::from(slot)],
                });
                let next = self.number((outcome.next, next_reads))?;
                let step = Move { charge: outcome.charge, next, timers: self.number_timers(timers) };
                self.add_move(first, step);
            }
        }
        first_move.push(self.tables.moves.len() as u32);
        self.tables.states[state].first_move = first_move;
        Ok(())
    }

    /// Of the moves from `first` on that end alike, only the cheapest is kept.
    fn add_move(&mut self, first: usize, step: Move) {
        let moves = &mut self.tables.moves;
        match moves[first..].iter_mut().find(|other| (other.next, other.timers) == (step.next, step.timers)) {
            Some(other) => other.charge = other.charge.min(step.charge),
            None => moves.push(step),
        }
    }

    fn number_timers(&mut self, timers: [Option<Timer>; TIMERS]) -> u32 {
        let known = &mut self.tables.timers;
        let number = known.iter().position(|other| *other == timers).unwrap_or_else(|| {
            known.push(timers);
            known.len() - 1
        });
        number as u32
    }
}
