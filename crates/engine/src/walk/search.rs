//! Shortest walks along the streets from one join, up to a limit.
//!
//! This is Dijkstra's search with a row of buckets in place of a heap. Nodes in one bucket are
//! taken in the order they came, and taken again if a shorter way turns up, so it stays exact.

use super::sphere::Point;
use super::streets::Streets;
use crate::network::{Join, Link};

/// A bucket spans 16 m, less than most edges, so that few nodes are taken twice.
const BUCKET_BITS: u32 = 14;
const UNREACHED: u32 = u32::MAX;

#[derive(Default)]
pub struct Search {
    from: Join,
    limit: u32,
    /// Each node's distance with its bits inverted. Zero is thus "unreached", and the array costs
    /// memory only for the pages that walks touch, however large the map.
    inverted: Vec<u32>,
    reached: Vec<u32>,
    /// Pairs of a node and its distance.
    buckets: Vec<Vec<(u32, u32)>>,
    buckets_used: usize,
}

impl Search {
    pub fn run(&mut self, streets: &Streets<'_>, from: Join, limit: u32) {
        for node in self.reached.drain(..) {
            self.inverted[node as usize] = 0;
        }
        if self.inverted.len() < streets.nodes.len() {
            self.inverted = vec![0; streets.nodes.len()];
        }
        (self.from, self.limit, self.buckets_used) = (from, limit.min(UNREACHED - 1), 0);

        let edge = &streets.edges[from.edge as usize];
        self.offer(edge.from, from.millimeters.saturating_add(from.along));
        self.offer(edge.to, from.millimeters.saturating_add(edge.millimeters - from.along));
        let mut bucket = 0;
        while bucket < self.buckets_used {
            self.empty_bucket(streets, bucket);
            bucket += 1;
        }
    }

    fn empty_bucket(&mut self, streets: &Streets<'_>, bucket: usize) {
        let mut next = 0;
        while let Some(&(node, distance)) = self.buckets[bucket].get(next) {
            next += 1;
            if distance == self.distance(node) {
                for step in &streets.steps[streets.nodes[node as usize].steps.range()] {
                    self.offer(step.to, distance.saturating_add(step.millimeters));
                }
            }
        }
        self.buckets[bucket].clear();
    }

    #[inline(always)]
    fn offer(&mut self, node: u32, distance: u32) {
        let known = self.distance(node);
        if distance >= known.min(self.limit + 1) {
            return;
        }
        if known == UNREACHED {
            self.reached.push(node);
        }
        self.inverted[node as usize] = !distance;
        let bucket = (distance >> BUCKET_BITS) as usize;
        if bucket >= self.buckets.len() {
            self.buckets.resize_with(bucket + 1, Vec::new);
        }
        self.buckets[bucket].push((node, distance));
        self.buckets_used = self.buckets_used.max(bucket + 1);
    }

    #[inline]
    fn distance(&self, node: u32) -> u32 {
        !self.inverted[node as usize]
    }

    /// The walks to a join's foot by its edge's start, by its end, and without leaving the edge.
    #[inline]
    fn ways_to(&self, streets: &Streets<'_>, to: Join) -> [u32; 3] {
        let edge = &streets.edges[to.edge as usize];
        let along_edge = self.from.millimeters.saturating_add(self.from.along.abs_diff(to.along));
        [
            self.distance(edge.from).saturating_add(to.along),
            self.distance(edge.to).saturating_add(edge.millimeters - to.along),
            if to.edge == self.from.edge { along_edge } else { UNREACHED },
        ]
    }

    #[inline]
    fn distance_to(&self, streets: &Streets<'_>, to: Join) -> Option<u32> {
        let [by_start, by_end, along_edge] = self.ways_to(streets, to);
        let distance = by_start.min(by_end).min(along_edge).saturating_add(to.millimeters);
        (distance <= self.limit).then_some(distance)
    }

    /// Calls `found` once with each target within the limit, and its distance.
    pub fn targets<'a>(
        &self,
        streets: &Streets<'_>,
        links_at: impl Fn(u32) -> &'a [Link],
        mut found: impl FnMut(u32, u32),
    ) {
        let mut report = |link: &Link| {
            if let Some(distance) = self.distance_to(streets, link.join) {
                found(link.target, distance);
            }
        };
        // A walk may stay on its first edge and reach neither end.
        let first_edge = self.from.edge;
        let at_start = links_at(streets.edges[first_edge as usize].from);
        at_start.iter().filter(|link| link.join.edge == first_edge).for_each(&mut report);
        for &node in &self.reached {
            for link in links_at(node).iter().filter(|link| link.join.edge != first_edge) {
                // A target is listed at both ends of its edge; the start reports it if it can.
                let start = streets.edges[link.join.edge as usize].from;
                if node == start || self.distance(start) == UNREACHED {
                    report(link);
                }
            }
        }
    }

    /// The points of the streets that the shortest walk to a join passes, last first.
    pub fn line_back_from(&self, streets: &Streets<'_>, to: Join) -> Option<Vec<Point>> {
        self.distance_to(streets, to)?;
        let mut line = Vec::new();
        let [by_start, by_end, along_edge] = self.ways_to(streets, to);
        if along_edge <= by_start.min(by_end) {
            streets.trace(to.edge, to.along, self.from.along, &mut line);
            return Some(line);
        }
        let along = |edge: u32, node: u32| {
            let edge = &streets.edges[edge as usize];
            if node == edge.from { 0 } else { edge.millimeters }
        };
        let last_edge = &streets.edges[to.edge as usize];
        let mut node = if by_start <= by_end { last_edge.from } else { last_edge.to };
        streets.trace(to.edge, to.along, along(to.edge, node), &mut line);
        // Every step has a length, so the distance falls until only the first edge is left.
        while let Some(step) = streets.steps[streets.nodes[node as usize].steps.range()]
            .iter()
            .find(|step| self.distance(step.to).saturating_add(step.millimeters) == self.distance(node))
        {
            streets.trace(step.edge, along(step.edge, node), along(step.edge, step.to), &mut line);
            node = step.to;
        }
        streets.trace(self.from.edge, along(self.from.edge, node), self.from.along, &mut line);
        Some(line)
    }
}
