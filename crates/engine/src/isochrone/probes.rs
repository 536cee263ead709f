//! Which streets decide whether a cell is reached.
//!
//! A point joins its nearest street. For each cell this finds every segment that is the nearest to
//! some point of the cell, by splitting blocks of cells and dropping, at each split, the segments
//! that are beaten throughout. A probe is such a segment as seen from the cell's centre.

use super::district::District;
use super::lattice::{Block, Lattice};
use super::ranges::{Range, Scale};
use crate::network::Span;
use crate::walk::Point;
use crate::walk::sphere::{METERS_PER_DEGREE, wrap};
use crate::walk::streets::{MAX_JOIN_METERS, Streets};
use crate::{Control, Reservation, Result};

/// A tile of this many cells each way is small enough to be treated as flat.
const TILE: usize = 32;

#[derive(Clone, Copy)]
pub struct Probe {
    pub cell: u32,
    pub piece: u32,
    /// The walks to the cell's centre from the two ends of the piece.
    pub by_start: Range,
    pub by_end: Range,
    /// The straight line from the street to the cell's centre.
    pub straight: Range,
}

/// In metres east and north of a tile's centre.
#[derive(Clone, Copy)]
struct Segment {
    start: [f32; 2],
    direction: [f32; 2],
    inverse_square_length: f32,
    /// Where its ends are on their edge, in millimetres.
    along: [u32; 2],
    /// The edge's pieces in the district.
    pieces: Span,
}

/// A segment as seen from a point.
#[derive(Clone, Copy, Default)]
struct Sight {
    segment: u32,
    meters: f32,
    /// The unit vector from the segment's nearest point, or zero on the segment.
    away: [f32; 2],
    fraction: f32,
}

impl Segment {
    #[inline]
    fn sight(&self, segment: u32, [x, y]: [f32; 2]) -> Sight {
        let (x, y, [dx, dy]) = (x - self.start[0], y - self.start[1], self.direction);
        let fraction = ((x * dx + y * dy) * self.inverse_square_length).clamp(0.0, 1.0);
        let (x, y) = (x - dx * fraction, y - dy * fraction);
        let meters = (x * x + y * y).sqrt();
        let inverse = 1.0 / meters.max(1e-3);
        Sight { segment, meters, away: [x * inverse, y * inverse], fraction }
    }
}

pub struct Prober<'a> {
    streets: &'a Streets<'a>,
    district: &'a District,
    lattice: &'a Lattice,
    scale: Scale,
    tile: Tile,
    /// The segments still in question, for each block being split.
    stack: Vec<Sight>,
    probes: Vec<Probe>,
}

#[derive(Default)]
struct Tile {
    segments: Vec<Segment>,
    /// In cells from the lattice's corner.
    centre: [f32; 2],
    cell_meters: [f32; 2],
    /// The relative error of treating the tile as flat.
    distortion: f32,
}

impl<'a> Prober<'a> {
    pub fn new(streets: &'a Streets<'a>, district: &'a District, lattice: &'a Lattice, scale: Scale) -> Self {
        let (tile, stack, probes) = Default::default();
        Self { streets, district, lattice, scale, tile, stack, probes }
    }

    /// The probes of the district's streets, tile by tile.
    pub fn run(mut self, memory: &mut Reservation, control: &Control) -> Result<Vec<Probe>> {
        let Lattice { columns, rows, .. } = *self.lattice;
        for row in (0..rows).step_by(TILE) {
            for column in (0..columns).step_by(TILE) {
                control.check()?;
                let tile =
                    Block { columns: column..columns.min(column + TILE), rows: row..rows.min(row + TILE) };
                self.load(&tile);
                self.stack.clear();
                let all = 0..self.tile.segments.len() as u32;
                self.stack.extend(all.map(|segment| Sight { segment, ..Sight::default() }));
                self.probe_block(&tile, 0);
                // A vector that grows holds its old and its new buffer for a moment.
                memory.grow_to(3 * self.probes.capacity() * size_of::<Probe>())?;
            }
        }
        Ok(self.probes)
    }

    /// Projects the segments that can be nearest to a point of the tile.
    fn load(&mut self, tile: &Block) {
        let Self { streets, district, lattice, .. } = *self;
        let (centre, radius) = (lattice.centre(tile), lattice.radius(tile));
        let per_degree = [METERS_PER_DEGREE * centre.lon_scale(), METERS_PER_DEGREE];
        let middle = |range: &std::ops::Range<usize>| (range.start + range.end) as f32 / 2.0;
        let tangent = (1.0 / centre.lon_scale().powi(2) - 1.0).sqrt();
        self.tile.centre = [middle(&tile.columns), middle(&tile.rows)];
        self.tile.cell_meters =
            [lattice.step.lon * per_degree[0], lattice.step.lat * per_degree[1]].map(|it| it as f32);
        self.tile.distortion = (tangent * (radius / METERS_PER_DEGREE).to_radians()) as f32;
        self.tile.segments.clear();

        let with_error = |meters: f64| meters * (1.01 + 2.0 * f64::from(self.tile.distortion));
        let reach = with_error(f64::from(MAX_JOIN_METERS) + radius);
        let Some(nearest) = streets.nearest(centre, reach) else { return };
        let offset = |from: Point, to: Point| {
            [wrap(to.lon - from.lon) * per_degree[0], (to.lat - from.lat) * per_degree[1]].map(|it| it as f32)
        };
        streets.segments().around(centre, reach.min(with_error(nearest.meters + 2.0 * radius)), |segment| {
            let (a, b) = streets.ends(segment);
            let direction = offset(a.position.into(), b.position.into());
            self.tile.segments.push(Segment {
                start: offset(centre, a.position.into()),
                direction,
                inverse_square_length: 1.0 / (direction[0].powi(2) + direction[1].powi(2)).max(1e-6),
                along: [a.along, b.along],
                pieces: district.pieces_of(a.edge),
            });
        });
    }

    /// The segments in question are those of the stack from `first` on.
    fn probe_block(&mut self, block: &Block, first: usize) {
        let end = self.stack.len();
        if self.narrow(block, first) {
            if block.cells() == 1 {
                self.record(block.rows.start * self.lattice.columns + block.columns.start, end);
            } else {
                block.quarters().for_each(|quarter| self.probe_block(&quarter, end));
            }
        }
        self.stack.truncate(end);
    }

    /// Pushes the segments that can be nearest to a point of the block, and says whether a walk
    /// may get to the block by one of them.
    fn narrow(&mut self, block: &Block, first: usize) -> bool {
        let Self { tile, stack, .. } = self;
        let ranges = [&block.columns, &block.rows];
        let half = [0, 1].map(|axis| ranges[axis].len() as f32 / 2.0 * tile.cell_meters[axis]);
        let centre = [0, 1].map(|axis| {
            (ranges[axis].start as f32 - tile.centre[axis]) * tile.cell_meters[axis] + half[axis]
        });
        let radius = (half[0] * half[0] + half[1] * half[1]).sqrt();

        let mut nearest = Sight { meters: f32::INFINITY, ..Sight::default() };
        for sight in &mut stack[first..] {
            *sight = tile.segments[sight.segment as usize].sight(sight.segment, centre);
            if sight.meters < nearest.meters {
                nearest = *sight;
            }
        }
        let error = 2.0 * tile.distortion * (nearest.meters + radius) + 0.05;
        if stack.len() == first || nearest.meters - radius - error > MAX_JOIN_METERS as f32 {
            return false;
        }
        // Distance from a segment is convex, so it is no less than its tangent plane; distance from
        // the nearest segment exceeds its own plane by no more than `bulge`.
        let bulge = radius * radius / (2.0 * nearest.meters);
        let mut is_touched = false;
        for index in first..stack.len() {
            let sight = stack[index];
            let tilt = |axis: usize| (sight.away[axis] - nearest.away[axis]).abs() * half[axis];
            if sight.meters - nearest.meters <= (tilt(0) + tilt(1) + bulge).min(2.0 * radius) + error {
                is_touched |= tile.segments[sight.segment as usize].pieces.len > 0;
                stack.push(sight);
            }
        }
        is_touched
    }

    fn record(&mut self, cell: usize, first: usize) {
        for sight in &self.stack[first..] {
            let Segment { along: [start, end], pieces: span, .. } =
                self.tile.segments[sight.segment as usize];
            let along = start + (((end - start) as f32 * sight.fraction) as u32).min(end - start);
            let pieces = &self.district.pieces[span.range()];
            let Some(index) = pieces.iter().rposition(|piece| piece.along <= along) else { continue };
            let straight = (sight.meters * (1.0 - self.tile.distortion) * 1000.0) as u32;
            let walk = |on_street: u32| self.scale.distance(on_street.saturating_add(straight));
            let from_start = along - pieces[index].along;
            self.probes.push(Probe {
                cell: cell as u32,
                piece: span.start + index as u32,
                by_start: walk(from_start),
                by_end: walk(pieces[index].millimeters.saturating_sub(from_start)),
                straight: walk(0),
            });
        }
    }
}
