//! Dominance, derived from the tables.
//!
//! The *gap* from state p to state q is the most that any suffix can cost more after p than after
//! q. A prefix P is then as good as Q in fare when fare(P) + gap ≤ fare(Q). The paper's Theorem 3.1
//! is the case gap ≤ Q's allowance and Theorem 3.2 the case gap ≤ 0, but nothing here needs
//! allowances to be positive.
//!
//! Every gap is an upper bound, which can only keep more prefixes than needed. It is the value of a
//! game: the opponent picks the change, the ride, which timers run out, and how Q pays; P answers
//! with its best way to pay.

use rustc_hash::FxHashMap;

use super::tables::{Move, START, StateIx, Tables, slots};
use super::{Scope, TIMERS, Timer};
use crate::{Control, Money, Reservation, Result};

/// Larger than any fare, and small enough to add twice.
pub(crate) const UNBOUNDED: Money = Money::MAX / 4;

/// Up to this many states² × classes, every pair of states is solved. Beyond it, a pair is bounded
/// by way of the start state, as Theorem 3.1 does.
const ALL_PAIRS_WORK: usize = 12_000_000;
const ALL_PAIRS_STATES: usize = 160;

/// The gaps for one number of rides left.
pub(crate) struct Gaps {
    states: usize,
    /// By whether the last routes are known to be the same, then p, then q; empty if there are too many.
    pairs: [Vec<Money>; 2],
    by_state: Vec<StateGaps>,
}

#[derive(Clone, Copy)]
struct StateGaps {
    to_start: Money,
    from_start: Money,
    /// From the state to itself on the same route, when no deadline of P is earlier than Q's.
    later: Money,
    /// The same state with no timer armed, and the gap from it on the same route.
    settled: (StateIx, Money),
}

impl Gaps {
    /// Holds whatever the deadlines are.
    #[inline]
    pub fn between(&self, p: StateIx, q: StateIx, same_route: bool) -> Money {
        let pairs = &self.pairs[usize::from(same_route)];
        if !pairs.is_empty() {
            return pairs[usize::from(p) * self.states + usize::from(q)];
        }
        let of_q = &self.by_state[usize::from(q)];
        if same_route && of_q.settled.0 == p {
            return of_q.settled.1;
        }
        add(self.by_state[usize::from(p)].to_start, of_q.from_start)
    }

    #[inline]
    pub fn with_later_deadlines(&self, state: StateIx) -> Money {
        self.by_state[usize::from(state)].later
    }

    /// By rides left.
    pub fn derive(
        tables: &Tables,
        scope: &Scope,
        control: &Control,
        memory: &mut Reservation,
    ) -> Result<Vec<Self>> {
        let states = tables.states.len();
        let all_pairs = states <= ALL_PAIRS_STATES && states * states * tables.classes <= ALL_PAIRS_WORK;
        Self::solve(tables, scope, all_pairs, control, memory)
    }

    pub(super) fn solve(
        tables: &Tables,
        scope: &Scope,
        all_pairs: bool,
        control: &Control,
        memory: &mut Reservation,
    ) -> Result<Vec<Self>> {
        let states = tables.states.len();
        let mut game = Game {
            tables,
            control,
            all_pairs,
            max_rides: scope.max_rides,
            one_expiry: tables.shortest_timer().is_some_and(|seconds| 2 * seconds >= scope.max_seconds),
            arrived: FxHashMap::default(),
            boarding: FxHashMap::default(),
            without_timers: vec![
                None;
                if all_pairs {
                    2 * usize::from(scope.max_rides) * states * states
                } else {
                    0
                }
            ],
            memory: control.reserve(0)?,
        };
        let all = || (0..states).map(|state| state as StateIx);
        let mut derived = Vec::new();
        for rides in 0..scope.max_rides {
            let position = |p, q, order| Position { p, q, order: [order; TIMERS], late: false, rides };
            let mut pairs = [Vec::new(), Vec::new()];
            for (p, q) in all().flat_map(|p| all().map(move |q| (p, q))).take_while(|_| all_pairs) {
                for same_route in [false, true] {
                    pairs[usize::from(same_route)]
                        .push(game.arrived(position(p, q, Order::Unknown), same_route)?);
                }
            }
            let mut by_state = Vec::with_capacity(states);
            for state in all() {
                let settled = tables.disarm(state, tables.state(state).armed);
                by_state.push(StateGaps {
                    to_start: game.arrived(position(state, START, Order::Unknown), false)?,
                    from_start: game.arrived(position(START, state, Order::Unknown), false)?,
                    later: game.arrived(position(state, state, Order::Later), true)?,
                    settled: (settled, game.arrived(position(settled, state, Order::Unknown), true)?),
                });
            }
            memory.grow_by(2 * size_of_val(&pairs[0][..]) + size_of_val(&by_state[..]))?;
            derived.push(Self { states, pairs, by_state });
        }
        Ok(derived)
    }
}

/// A sum of gaps. Where Q has no priced suffix, nothing that P lacks matters.
fn add(first: Money, second: Money) -> Money {
    match (first, second) {
        (_, gap) if gap == -UNBOUNDED => gap,
        (UNBOUNDED, _) | (_, UNBOUNDED) => UNBOUNDED,
        (gap, _) if gap == -UNBOUNDED => gap,
        _ => first + second,
    }
}

/// What is known of P's deadline against Q's in one slot.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Order {
    Equal,
    /// Later or equal.
    Later,
    Unknown,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Position {
    p: StateIx,
    q: StateIx,
    order: [Order; TIMERS],
    /// So much time has passed that no timer started from now on can run out.
    late: bool,
    rides: u8,
}

struct Game<'a> {
    tables: &'a Tables,
    control: &'a Control,
    all_pairs: bool,
    max_rides: u8,
    /// No journey is long enough for two timers to run out one after the other.
    one_expiry: bool,
    arrived: FxHashMap<(Position, bool), Money>,
    boarding: FxHashMap<Position, Money>,
    /// The part of `arrived` that is asked for most, where all pairs are solved.
    without_timers: Vec<Option<Money>>,
    memory: Reservation,
}

impl Game<'_> {
    /// Forgets the order of deadlines that are not both armed and read at the same moment.
    fn tidy(&self, mut at: Position) -> Position {
        let (p, q) = (self.tables.state(at.p), self.tables.state(at.q));
        let comparable = p.armed & q.armed & !(p.read_on_alighting ^ q.read_on_alighting);
        for slot in slots(!comparable) {
            at.order[slot] = Order::Unknown;
        }
        at
    }

    /// The gap between two riders who have just alighted at one stop.
    fn arrived(&mut self, at: Position, same_route: bool) -> Result<Money> {
        let tables = self.tables;
        let (p, q) = (tables.state(at.p), tables.state(at.q));
        let same_route = same_route || !(p.remembers_route || q.remembers_route);
        let at = self.tidy(at);
        if at.p == at.q && same_route && slots(p.armed).all(|slot| at.order[slot] == Order::Equal) {
            return Ok(0);
        }
        let mut gap = match (p.finish, q.finish) {
            (_, None) => -UNBOUNDED,
            (None, Some(_)) => UNBOUNDED,
            (Some(p), Some(q)) => p - q,
        };
        if at.rides == 0 || gap == UNBOUNDED {
            return Ok(gap);
        }
        // No rider has this many rides left in such a state, and its moves were not explored.
        if p.rides.max(q.rides) + at.rides > self.max_rides {
            return Ok(UNBOUNDED);
        }
        if let Some(&known) = self.arrived.get(&(at, same_route)) {
            return Ok(known);
        }

        let twins = tables.disarm(at.p, p.armed) == tables.disarm(at.q, q.armed);
        if self.all_pairs || twins || at.p == START || at.q == START {
            let mut changes: Vec<_> = p.changed.iter().copied().zip(q.changed.iter().copied()).collect();
            changes.sort_unstable();
            changes.dedup();
            for (p, q) in changes {
                let (p_again, q_again) = (tables.state(p).same_route, tables.state(q).same_route);
                let routes = [(p, q), (p_again, q_again), (p_again, q), (p, q_again)];
                for &(p, q) in &routes[..if same_route { 2 } else { 4 }] {
                    gap = gap.max(self.waiting(Position { p, q, ..at })?);
                }
            }
        } else {
            let to_start = self.arrived(Position { q: START, ..at }, false)?;
            gap = add(to_start, self.arrived(Position { p: START, ..at }, false)?);
        }
        self.arrived.insert((at, same_route), gap);
        Ok(gap)
    }

    /// The worst over the timers that may run out before the next ride is priced.
    fn waiting(&mut self, at: Position) -> Result<Money> {
        let tables = self.tables;
        let (p, q) = (tables.state(at.p), tables.state(at.q));
        let subsets = |bits: u8| (0..=bits).filter(move |subset| subset & !bits == 0);
        let mut gap = -UNBOUNDED;
        for (p_out, q_out) in
            subsets(p.armed).flat_map(|p_out| subsets(q.armed).map(move |q_out| (p_out, q_out)))
        {
            let possible = slots(p_out ^ q_out).all(|slot| match at.order[slot] {
                Order::Equal => false,
                Order::Later => q_out >> slot & 1 == 1,
                Order::Unknown => true,
            });
            if possible {
                let before_boarding = (p_out & !p.read_on_alighting) | (q_out & !q.read_on_alighting);
                let late = at.late || (self.one_expiry && before_boarding != 0);
                let (p, q) = (tables.expire(at.p, p_out), tables.expire(at.q, q_out));
                gap = gap.max(self.boarding(self.tidy(Position { p, q, late, ..at }))?);
            }
        }
        Ok(gap)
    }

    /// The worst over the next ride and Q's way to pay for it.
    fn boarding(&mut self, at: Position) -> Result<Money> {
        if let Some(&known) = self.boarding.get(&at) {
            return Ok(known);
        }
        self.control.check()?;
        self.memory.grow_to(48 * (self.arrived.capacity() + self.boarding.capacity()))?;
        let tables = self.tables;
        let mut gap = -UNBOUNDED;
        for class in 0..tables.classes as u32 {
            let answers = tables.moves(at.p, class);
            for theirs in tables.moves(at.q, class) {
                let mut best = UNBOUNDED;
                // Answering in kind is cheap to value and most often enough, so it goes first.
                for in_kind in [true, false] {
                    for ours in answers.iter().filter(|ours| (ours.next == theirs.next) == in_kind) {
                        if best > gap {
                            let rest = self.rest(at, ours, theirs)?;
                            best = best.min(add(ours.charge - theirs.charge, rest));
                        }
                    }
                }
                gap = gap.max(best);
            }
            if gap == UNBOUNDED {
                break;
            }
        }
        self.boarding.insert(at, gap);
        Ok(gap)
    }

    /// The gap after a move each.
    #[inline]
    fn rest(&mut self, at: Position, ours: &Move, theirs: &Move) -> Result<Money> {
        let (tables, p, q) = (self.tables, usize::from(ours.next), usize::from(theirs.next));
        if !self.all_pairs || tables.states[p].armed | tables.states[q].armed != 0 {
            return self.arrived(self.after(at, ours, theirs), true);
        }
        let states = tables.states.len();
        let index = ((usize::from(at.rides - 1) * 2 + usize::from(at.late)) * states + p) * states + q;
        if let Some(known) = self.without_timers[index] {
            return Ok(known);
        }
        let gap = self.arrived(self.after(at, ours, theirs), true)?;
        self.without_timers[index] = Some(gap);
        Ok(gap)
    }

    fn after(&self, at: Position, ours: &Move, theirs: &Move) -> Position {
        let (our_timers, their_timers) = (self.tables.timers(ours), self.tables.timers(theirs));
        let order = std::array::from_fn(|slot| match (our_timers[slot], their_timers[slot]) {
            (Some(Timer::Keep(a)), Some(Timer::Keep(b))) if a == b => at.order[usize::from(a)],
            (Some(a @ Timer::Start { .. }), Some(b)) if a == b => Order::Equal,
            _ => Order::Unknown,
        });
        let next = |step: &Move, timers: &[Option<Timer>; TIMERS]| {
            let started =
                (0..TIMERS).filter(|&slot| at.late && matches!(timers[slot], Some(Timer::Start { .. })));
            self.tables.disarm(step.next, started.fold(0, |bits, slot| bits | 1 << slot))
        };
        Position {
            p: next(ours, our_timers),
            q: next(theirs, their_timers),
            order,
            rides: at.rides - 1,
            ..at
        }
    }
}
