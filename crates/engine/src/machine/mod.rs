//! A tariff compiled into a state machine, with the dominance that follows from its tables.

mod classes;
mod dominance;
mod floors;
mod free;
mod rules;
mod tables;
#[cfg(test)]
mod tests;

pub(crate) use classes::Classes;
pub(crate) use dominance::{Gaps, UNBOUNDED};
pub(crate) use floors::Floor;
pub(crate) use free::Free;
pub use rules::{Moment, Outcome, Rules, TIMERS, Timer};
pub(crate) use tables::{END, Move, START, StateIx, Tables, slots};

use crate::network::{Network, RouteIx, StopIx};
use crate::{Control, Error, Money, Result};

/// The most states that a compiled tariff may have.
pub const MAX_STATES: usize = 60_000;
/// The most states × ride classes.
pub const MAX_STEPS: usize = 20_000_000;

/// The journeys that a machine must price.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Scope {
    /// The first departure and the last arrival, in Unix seconds.
    pub from: i64,
    pub to: i64,
    /// The longest journey. A timer that lasts as long never runs out, and is left out.
    pub max_seconds: u32,
    pub max_rides: u8,
}

pub struct Machine {
    pub(crate) classes: Classes,
    pub(crate) tables: Tables,
    /// The link of each of the network's transfers.
    pub(crate) links: Vec<u16>,
    /// By rides left.
    pub(crate) gaps: Vec<Gaps>,
    pub(crate) floors: Vec<Vec<Floor>>,
    pub(crate) cap: Option<Money>,
    unpriced_routes: Vec<RouteIx>,
    bytes: usize,
}

impl Machine {
    /// Where [`Rules::boundaries`] is `None`, the result holds for any `from` and `to`.
    pub fn compile<R: Rules>(rules: &R, network: &Network, scope: &Scope, control: &Control) -> Result<Self> {
        let mut memory = control.reserve(network.transfers().len() * size_of::<u16>())?;
        let (classes, known) = Classes::of(rules, network, scope, control, &mut memory)?;
        let (links, kinds) = number_links(rules, network, control)?;
        let tables = Tables::explore(rules, &known, &kinds, scope, control, &mut memory)?;
        let gaps = Gaps::derive(&tables, scope, control, &mut memory)?;
        let floors = floors::derive(&tables, scope.max_rides, control)?;
        let unpriced_routes = unpriced_routes(network, &classes, &tables);
        Ok(Self {
            classes,
            tables,
            links,
            gaps,
            floors,
            cap: rules.cap(),
            unpriced_routes,
            bytes: memory.bytes(),
        })
    }

    pub fn states(&self) -> usize {
        // The end state is the machine's own.
        self.tables.states.len() - 1
    }

    pub fn ride_classes(&self) -> usize {
        self.tables.classes
    }

    /// The routes on which some ride, taken alone, has no price.
    pub fn unpriced_routes(&self) -> &[RouteIx] {
        &self.unpriced_routes
    }

    /// No journey with a ride costs less.
    pub(crate) fn lowest_fare(&self) -> Money {
        self.floors.last().map_or(0, |floors| floors[usize::from(START)].onward)
    }

    /// About how much heap memory it holds.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

fn check_size(states: usize, classes: usize) -> Result<()> {
    if states <= MAX_STATES && states * classes <= MAX_STEPS {
        return Ok(());
    }
    Err(Error::limit(format!(
        "the tariff needs over {} states for {classes} kinds of ride; the limits are {MAX_STATES} states \
         and {MAX_STEPS} states times kinds",
        states - 1
    ))
    .hint("Lower max_rides, or use fewer tickets, zones or fares that allow transfers."))
}

/// Each transfer's link, numbered from 0, and the tariff's own number for each.
fn number_links<R: Rules>(rules: &R, network: &Network, control: &Control) -> Result<(Vec<u16>, Vec<u16>)> {
    let mut kinds = vec![0];
    let mut links = vec![0; network.transfers().len()];
    for (from, stop) in network.stops().iter().enumerate() {
        control.check()?;
        for index in stop.transfers.range() {
            let kind = rules.link(StopIx(from as u32), network.transfers()[index].to);
            links[index] = kinds.iter().position(|&known| known == kind).unwrap_or_else(|| {
                kinds.push(kind);
                kinds.len() - 1
            }) as u16;
        }
    }
    Ok((links, kinds))
}

fn unpriced_routes(network: &Network, classes: &Classes, tables: &Tables) -> Vec<RouteIx> {
    let priced: Vec<bool> = (0..tables.classes as u32)
        .map(|class| tables.moves(START, class).iter().any(|step| tables.state(step.next).finish.is_some()))
        .collect();
    let mut routes: Vec<RouteIx> = (network.patterns().iter().enumerate())
        .filter(|&(index, _)| classes.pattern(index).all().any(|class| !priced[class as usize]))
        .map(|(_, pattern)| pattern.route)
        .collect();
    routes.sort_unstable();
    routes.dedup();
    routes
}
