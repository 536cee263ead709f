//! Multi-criteria RAPTOR with transfer allowances, for every departure and budget in one pass.
//!
//! Round k finds the prefixes of k rides. It *boards* from the last round's prefixes, which makes
//! runs on trips, and *alights* from those, which makes arrivals at stops. A prefix is dropped when
//! another is no later, has no more rides, serves the same departures, and is as cheap after every
//! suffix.

mod arrivals;
mod boarding;
mod departures;
mod egress;
mod labels;
pub(crate) mod lanes;
mod lists;
mod rows;
mod runs;
mod schedule;
mod served;
mod target;
mod ticket;
mod trace;

pub(crate) use departures::Departures;
pub(crate) use egress::{Egress, LastWalks};
pub use lanes::Isa;
pub(crate) use lists::Lists;
pub(crate) use schedule::{DatedTrip, Schedule, WINDOW_START};
pub(crate) use target::{Backward, Point, Target, ToGo};
pub(crate) use trace::{Ending, TracedRide};

use crate::machine::Machine;
use crate::{Control, Money, Reservation, Result};
use arrivals::Arrivals;
use labels::Labels;
use lanes::{Chunk, NEVER, Time, best_two};
use rows::Rows;
use runs::Runs;
use served::Served;
use ticket::Ticket;

/// How to search. All give the same results, and tests compare them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// Every prefix on its own, with no vector instructions beyond the portable ones.
    Labels,
    /// Prefixes with no running clock share rows, with a lane for each departure.
    Rows(Isa),
}

impl Method {
    /// Those that this processor can run: the plainest first, the fastest last.
    pub fn all() -> Vec<Self> {
        std::iter::once(Self::Labels).chain(Isa::available().into_iter().map(Self::Rows)).collect()
    }

    pub(crate) fn fastest() -> Self {
        Self::all().pop().unwrap_or(Self::Labels)
    }

    #[inline(always)]
    pub(crate) fn isa(self) -> Isa {
        match self {
            Self::Labels => Isa::PORTABLE,
            Self::Rows(isa) => isa,
        }
    }
}

/// A walk to a stop or a place.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Walk {
    pub end: u32,
    pub seconds: Time,
}

/// What is fixed during one search.
pub(crate) struct Problem<'a> {
    pub schedule: &'a Schedule,
    pub machine: &'a Machine,
    pub departures: &'a Departures,
    pub budget: Money,
    /// The only budgets that are asked about, rising to `budget`; empty where every fare matters.
    pub cutoffs: &'a [Money],
    pub max_rides: u8,
    pub method: Method,
}

impl Problem<'_> {
    /// After the ride of `round`.
    #[inline]
    fn rides_left(&self, round: u8) -> usize {
        usize::from(self.max_rides - round)
    }

    #[inline]
    fn is_label(&self, ticket: &Ticket) -> bool {
        ticket.has_clock() || self.method == Method::Labels
    }

    /// Each ticket that a change can make of `ticket`, with the links that do so.
    fn changes(&self, ticket: &Ticket) -> Vec<(Ticket, Vec<bool>)> {
        let by_link = &self.machine.tables.state(ticket.state).changed;
        let mut states = by_link.clone();
        states.sort_unstable();
        states.dedup();
        let links = |state| by_link.iter().map(|&changed| changed == state).collect();
        states.into_iter().map(|state| (Ticket { state, ..*ticket }, links(state))).collect()
    }
}

/// One thread's memory, reused from search to search on one schedule.
#[derive(Default)]
pub(crate) struct Space {
    runs: Runs,
    arrivals: Arrivals,
    egress: Egress,
    /// By stop, for the ticket in hand: when it alights, or is ready to board.
    times: Rows,
    /// By stop, with routes told apart: when it is ready to board, and when it alights.
    best_two: Rows,
    alighted: Rows,
    labels: Labels,
    /// The latest useful arrival for the ticket in hand.
    limits: Vec<Chunk>,
    row: Vec<Chunk>,
    marked: Vec<bool>,
    served: Served,
}

impl Space {
    fn reset(&mut self, problem: &Problem<'_>) {
        let (stops, width) = (problem.schedule.stops, problem.departures.width());
        self.runs.reset(problem.schedule.lists);
        self.arrivals.reset(stops, width);
        self.served.reset(problem.schedule.patterns.len());
        self.times.reset(stops, width);
        self.best_two.reset(stops, best_two::ROWS * width);
        self.alighted.reset(stops, best_two::ROWS * width);
        self.labels.reset(stops, problem.schedule.lists);
        self.limits.clone_from(&problem.departures.limits);
        self.row.resize(width, Chunk::NEVER);
        self.marked.resize(problem.schedule.patterns.len(), false);
    }

    pub fn bytes(&self) -> usize {
        let rows = self.times.bytes() + self.best_two.bytes() + self.alighted.bytes();
        self.runs.bytes()
            + self.arrivals.bytes()
            + self.served.bytes()
            + self.labels.bytes()
            + self.egress.bytes()
            + rows
    }
}

/// A search from one origin.
pub(crate) struct Search<'a> {
    problem: &'a Problem<'a>,
    to_go: &'a ToGo,
    pub target: Option<Target<'a>>,
    space: &'a mut Space,
    control: &'a Control,
    memory: Reservation,
}

impl<'a> Search<'a> {
    /// `access` includes the boarding slack.
    pub fn run(
        problem: &'a Problem<'a>,
        access: &[Walk],
        (to_go, target): (&'a ToGo, Option<Target<'a>>),
        space: &'a mut Space,
        control: &'a Control,
    ) -> Result<Self> {
        space.reset(problem);
        let mut search = Self { problem, to_go, target, space, control, memory: control.reserve(0)? };
        search.checkpoint()?;
        let mut arrivals = 0..0;
        for round in 1..=problem.max_rides {
            if round == 1 {
                search.board_first(access)?;
            } else {
                search.board_from_arrivals(round, arrivals.clone(), NEVER)?;
                search.board_from_labels(round)?;
            }
            if search.space.runs.of_round(round).is_empty() {
                break;
            }
            search.alight(round)?;
            arrivals = arrivals.end..search.space.arrivals.all.len();
            search.reach_target(arrivals.start);
        }
        Ok(search)
    }

    /// Limits arrivals to those that matter for journeys that cost at least `fare`.
    fn set_limits(&mut self, fare: Money) {
        if let Some(target) = &self.target {
            target.limits(self.problem.capped(fare), self.problem.departures, &mut self.space.limits);
        }
    }

    /// The same, for riders with `ticket` who go on to the ride of `round`.
    fn set_onward_limits(&mut self, round: u8, ticket: &Ticket) {
        let floors = &self.problem.machine.floors[self.problem.rides_left(round - 1)];
        self.set_limits(ticket.fare + floors[usize::from(ticket.state)].onward);
    }

    /// Stops if cancelled, or if the arrays could not double within the memory limit.
    #[inline]
    fn checkpoint(&mut self) -> Result<()> {
        self.control.check()?;
        self.memory.grow_to(2 * self.space.bytes())
    }
}

#[inline]
fn bytes<T>(items: &Vec<T>) -> usize {
    items.capacity() * size_of::<T>()
}
