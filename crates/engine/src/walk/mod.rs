//! Walking: along the streets where the network has them, else great-circle distance × 1.3.
//!
//! Distances are whole millimetres and symmetric, so a walk is the same from either end.

use crate::network::{Network, StopIx};
use crate::{Control, Result};

/// WGS 84 degrees.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    pub lon: f64,
    pub lat: f64,
}

/// A point joined to the walking network.
#[derive(Debug, Clone, Copy)]
pub struct Anchor {
    pub point: Point,
    /// Where it joins.
    pub joined: Point,
    /// The straight line from `point` to `joined`.
    pub millimeters: u32,
}

impl Anchor {
    /// `None` if the point is off the network, or is no valid position.
    pub fn new(_network: &Network, _point: Point) -> Option<Self> {
        todo!()
    }

    /// The same, or an error about `role` ("origin") that suggests swapped coordinates where they fit.
    pub fn require(_network: &Network, _point: Point, _role: &str) -> Result<Self> {
        todo!()
    }
}

/// Points indexed so that walks can find them. They are numbered as given.
pub struct Places {}

impl Places {
    pub fn new(_network: &Network, _points: &[Option<Point>], _control: &Control) -> Result<Self> {
        todo!()
    }

    pub fn anchor(&self, _place: u32) -> Option<&Anchor> {
        todo!()
    }

    /// The heap memory held.
    pub fn bytes(&self) -> usize {
        todo!()
    }
}

/// One thread's scratch space for walks. Each walk lists everything within `limit` millimetres,
/// once, with its distance. Stops are those that some pattern calls at.
#[derive(Default)]
pub struct Walker {}

impl Walker {
    pub fn stops_near(&mut self, _network: &Network, _from: &Anchor, _limit: u32) -> &[(StopIx, u32)] {
        todo!()
    }

    /// A place at `from`'s own position is at distance 0.
    pub fn places_near(
        &mut self,
        _network: &Network,
        _places: &Places,
        _from: &Anchor,
        _limit: u32,
    ) -> &[(u32, u32)] {
        todo!()
    }

    pub fn places_near_stop(
        &mut self,
        _network: &Network,
        _places: &Places,
        _from: StopIx,
        _limit: u32,
    ) -> &[(u32, u32)] {
        todo!()
    }

    /// The line of the shortest walk; straight where no street leads there within `limit`.
    pub fn path(&mut self, _network: &Network, _from: Point, _to: Point, _limit: u32) -> Vec<Point> {
        todo!()
    }
}
