//! Every journey, one by one. Nothing is compared with anything else, and no price is looked at:
//! a journey ends only where it has no ride or no time left.

use farebox_engine::network::StopIx;
use farebox_engine::tariff::GivenRide;

use crate::timetable::{Timetable, Walks};

/// The rides of a journey, without its last walk.
#[derive(Debug, Clone)]
pub struct Rides<'a> {
    /// The last departure that is in time for the first ride.
    pub last_departure: i64,
    pub rides: Vec<GivenRide<'a>>,
}

/// There are more journeys than the caller wants to price.
#[derive(Debug)]
pub struct TooMany;

pub fn enumerate<'a>(
    timetable: &'a Timetable,
    walks: &Walks,
    limit: usize,
) -> Result<Vec<Rides<'a>>, TooMany> {
    let mut enumerator = Enumerator { timetable, limit, prefix: Vec::new(), found: Vec::new() };
    for &(stop, walk) in &walks.to_stops {
        let lead = walk + timetable.slack;
        for boarding in &timetable.boardings[stop.index()] {
            if let Some(last_departure) = timetable.last_departure(boarding.time - lead) {
                enumerator.board(boarding.vehicle, boarding.call, last_departure)?;
            }
        }
    }
    Ok(enumerator.found)
}

struct Enumerator<'a> {
    timetable: &'a Timetable,
    limit: usize,
    prefix: Vec<GivenRide<'a>>,
    found: Vec<Rides<'a>>,
}

impl Enumerator<'_> {
    fn board(&mut self, vehicle: usize, call: usize, last_departure: i64) -> Result<(), TooMany> {
        let vehicle = &self.timetable.vehicles[vehicle];
        for alight in vehicle.alightings(call) {
            let ride = vehicle.ride(call, alight);
            if ride.alight > last_departure + self.timetable.horizon {
                break;
            }
            if self.found.len() == self.limit {
                return Err(TooMany);
            }
            self.prefix.push(ride);
            self.found.push(Rides { last_departure, rides: self.prefix.clone() });
            if self.prefix.len() < self.timetable.max_rides {
                self.change(vehicle.stops[alight], ride.alight, last_departure)?;
            }
            self.prefix.pop();
        }
        Ok(())
    }

    fn change(&mut self, stop: StopIx, arrival: i64, last_departure: i64) -> Result<(), TooMany> {
        for &(next, seconds) in &self.timetable.changes[stop.index()] {
            for boarding in self.timetable.boardings_from(next, arrival + seconds) {
                self.board(boarding.vehicle, boarding.call, last_departure)?;
            }
        }
        Ok(())
    }
}
