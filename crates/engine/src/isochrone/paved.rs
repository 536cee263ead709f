//! Marking cells in a network that has streets.

use super::district::District;
use super::lattice::Lattice;
use super::probes::{Probe, Prober};
use super::ranges::{self, Range, Ranges, Scale};
use crate::network::Join;
use crate::walk::streets::Streets;
use crate::{Control, Reservation, Result};

/// What all the isochrones of one call share.
pub struct PavedGround {
    district: District,
    probes: Vec<Probe>,
    at_nodes: Ranges,
    _memory: [Reservation; 2],
}

impl PavedGround {
    /// `starts` gives each start's join and its longest range.
    pub fn new(
        streets: &Streets<'_>,
        lattice: &Lattice,
        scale: Scale,
        starts: &[(Join, Range)],
        departures: usize,
        control: &Control,
    ) -> Result<Self> {
        let district = District::new(streets, starts, scale, control)?;
        let for_ranges = control.reserve(Ranges::bytes_for(district.nodes(), departures))?;
        let at_nodes = Ranges::new(district.nodes(), departures);
        let mut for_probes = control.reserve(0)?;
        let probes = Prober::new(streets, &district, lattice, scale).run(&mut for_probes, control)?;
        Ok(Self { district, probes, at_nodes, _memory: [for_ranges, for_probes] })
    }

    /// Marks the cells to which at least `rank` departures can walk.
    #[inline(always)]
    pub fn mark(
        &mut self,
        at_starts: &Ranges,
        rank: usize,
        cells: &mut [bool],
        control: &Control,
    ) -> Result<()> {
        self.district.spread(at_starts, &mut self.at_nodes, control)?;
        let mut ranked = Vec::with_capacity(self.district.nodes());
        for row in self.at_nodes.rows() {
            control.check()?;
            ranked.push(ranges::ranked(row, rank));
        }
        for probes in self.probes.chunks(4096) {
            control.check()?;
            for probe in probes {
                let cell = &mut cells[probe.cell as usize];
                *cell = *cell || self.is_reached(probe, &ranked, rank);
            }
        }
        Ok(())
    }

    /// The `ranked` ranges of the piece's ends settle most probes; the rest count departures, since
    /// some may come by one end and some by the other.
    #[inline(always)]
    fn is_reached(&self, probe: &Probe, ranked: &[Range], rank: usize) -> bool {
        let piece = &self.district.pieces[probe.piece as usize];
        let (from, to) = (piece.from as usize, piece.to as usize);
        if ranked[from] > probe.by_start || ranked[to] > probe.by_end {
            return true;
        }
        // A range rises along a street by no more than the distance, give or take the rounding.
        let most = |range: Range, walk: Range| u32::from(range) + u32::from(walk - probe.straight) + 2;
        most(ranked[from], probe.by_start).min(most(ranked[to], probe.by_end)) > u32::from(probe.straight)
            && ranges::count_beyond_either(
                (self.at_nodes.row(from), probe.by_start),
                (self.at_nodes.row(to), probe.by_end),
            ) >= rank
    }
}
