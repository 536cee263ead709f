//! When riders in each state have already been ready at each stop, so as not to board them twice.

use super::lanes::{self, Isa};
use super::rows::Rows;
use super::ticket::Ticket;

/// The first few states to board are the ones that come back round after round.
const STATES: usize = 8;

#[derive(Default)]
pub(super) struct Boarded {
    /// No rider in the table of the same index has paid more.
    tickets: Vec<Ticket>,
    tables: [Rows; STATES],
}

impl Boarded {
    pub fn reset(&mut self, stops: usize, width: usize) {
        self.tickets.clear();
        self.tables.iter_mut().for_each(|table| table.reset(stops, width));
    }

    /// Takes from `ready` the times that riders with as good a ticket have boarded from, and
    /// remembers the rest.
    pub fn keep_new(&mut self, isa: Isa, ticket: Ticket, ready: &mut Rows) {
        let index = self.tickets.iter().position(|known| known.state == ticket.state);
        let index = index.unwrap_or(self.tickets.len());
        let Some(table) = self.tables.get_mut(index) else { return };
        if index == self.tickets.len() {
            self.tickets.push(ticket);
        }
        let fare = self.tickets[index].fare;
        isa.run(
            #[inline(always)]
            || {
                for slot in 0..ready.keys().len() {
                    let known = table.row(ready.keys()[slot]);
                    let row = ready.at_mut(slot);
                    if fare <= ticket.fare && lanes::keep_earlier(row, known) {
                        lanes::share_with_earlier_lanes(row);
                    }
                    if ticket.fare <= fare {
                        lanes::relax(known, row, 0);
                    }
                }
            },
        );
    }

    pub fn bytes(&self) -> usize {
        self.tables.iter().map(Rows::bytes).sum()
    }
}
