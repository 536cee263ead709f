//! The least that a journey can still cost, for pruning by budget. It may be negative.

use super::dominance::UNBOUNDED;
use super::tables::{StateIx, Tables, slots};
use crate::{Control, Money, Result};

/// For one state and one number of rides left; [`UNBOUNDED`] where no such suffix has a price.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Floor {
    /// Over every suffix, the empty one included.
    pub any: Money,
    /// Over the suffixes with a ride.
    pub onward: Money,
}

/// By rides left, then by state. A state's floor holds for as many rides as it can have left.
pub(crate) fn derive(tables: &Tables, max_rides: u8, control: &Control) -> Result<Vec<Vec<Floor>>> {
    let finish = |state: usize| tables.states[state].finish.unwrap_or(UNBOUNDED);
    let states = 0..tables.states.len();
    let mut floors =
        vec![states.clone().map(|state| Floor { any: finish(state), onward: UNBOUNDED }).collect::<Vec<_>>()];
    for rides in 1..=usize::from(max_rides) {
        let mut boarding = Vec::with_capacity(states.len());
        for state in states.clone() {
            control.check()?;
            let moves = (0..tables.classes as u32).flat_map(|class| tables.moves(state as StateIx, class));
            let rests = moves.map(|step| (step.charge, floors[rides - 1][usize::from(step.next)].any));
            let costs = rests.filter(|&(_, rest)| rest != UNBOUNDED).map(|(charge, rest)| charge + rest);
            boarding.push(costs.min().unwrap_or(UNBOUNDED));
        }
        let floor = |state: usize| {
            let changed = tables.states[state].changed.iter();
            let waiting = changed.flat_map(|&next| [next, tables.state(next).same_route]);
            let onward =
                waiting.map(|next| least_over_expiries(tables, &boarding, next)).min().unwrap_or(UNBOUNDED);
            Floor { any: onward.min(finish(state)), onward }
        };
        floors.push(states.clone().map(floor).collect());
    }
    Ok(floors)
}

fn least_over_expiries(tables: &Tables, costs: &[Money], state: StateIx) -> Money {
    let info = tables.state(state);
    let expired = slots(info.armed).map(|slot| least_over_expiries(tables, costs, info.expired[slot]));
    expired.fold(costs[usize::from(state)], Money::min)
}
