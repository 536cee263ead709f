//! Marking cells in a network that has no streets.

use super::Start;
use super::lattice::{Block, Lattice};
use super::ranges::{self, Range, Ranges, Scale};
use crate::walk::sphere::DETOUR;
use crate::{Control, Result};

/// The ranges at the places where last walks start.
pub struct OpenGround<'a> {
    pub lattice: &'a Lattice,
    pub scale: Scale,
    pub rank: usize,
    pub starts: &'a [Start],
    pub ranges: &'a Ranges,
}

/// The number of a start, and the longest of its ranges.
type Near = (usize, Range);

impl OpenGround<'_> {
    pub fn mark(&self, cells: &mut [bool], control: &Control) -> Result<()> {
        let longest = self.ranges.rows().map(|row| row.iter().copied().max().unwrap_or(0));
        let starts: Vec<Near> = longest.enumerate().filter(|&(_, range)| range > 0).collect();
        self.mark_block(&self.lattice.whole(), &starts, cells, control)
    }

    /// Splits only the blocks that the border may pass through.
    fn mark_block(
        &self,
        block: &Block,
        starts: &[Near],
        cells: &mut [bool],
        control: &Control,
    ) -> Result<()> {
        control.check()?;
        let centre = self.lattice.centre(block);
        let is_cell = block.cells() == 1;
        let spread = if is_cell { 0 } else { (self.lattice.radius(block) * DETOUR * 1000.0).ceil() as u32 };
        let mut near = Vec::new();
        // The ranges at the best and at the worst point that the block can hold.
        let mut best = vec![0; self.ranges.row(0).len()];
        let mut worst = best.clone();
        for &(start, longest) in starts {
            let walk = centre.direct_walk(self.starts[start].point);
            let least = self.scale.distance(walk.saturating_sub(spread));
            if least < longest {
                let row = self.ranges.row(start);
                ranges::carry(row, least, &mut best);
                ranges::carry(row, self.scale.distance(walk.saturating_add(spread)), &mut worst);
                near.push((start, longest));
            }
        }
        if ranges::count_beyond(&worst, 0) >= self.rank {
            for row in block.rows.clone() {
                cells[row * self.lattice.columns..][block.columns.clone()].fill(true);
            }
        } else if ranges::count_beyond(&best, 0) >= self.rank {
            block.quarters().try_for_each(|quarter| self.mark_block(&quarter, &near, cells, control))?;
        }
        Ok(())
    }
}
