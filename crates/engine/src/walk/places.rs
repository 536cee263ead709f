//! Destinations, indexed so that a walk finds them.

use rustc_hash::FxHashMap;

use super::anchor::Anchor;
use super::sphere::Point;
use super::streets::Streets;
use super::tree::{self, Tree};
use crate::network::{Bounds, Link, Network, Span};
use crate::{Control, Result};

/// What one place can take while it is being indexed: its anchor, two links held twice, and two
/// entries of a hash table.
const PEAK_BYTES_PER_PLACE: usize = 256;

/// Points indexed so that walks can find them. They are numbered as given.
#[derive(Default)]
pub struct Places {
    anchors: Vec<Option<Anchor>>,
    /// With streets: the places at each node that has any, as a span of `links`.
    nodes: FxHashMap<u32, Span>,
    links: Vec<Link>,
    /// Without streets: a tree of the places.
    order: Vec<u32>,
    boxes: Vec<Bounds>,
}

impl Places {
    pub fn new(network: &Network, points: &[Option<Point>], control: &Control) -> Result<Self> {
        let _memory = control.reserve(points.len().saturating_mul(PEAK_BYTES_PER_PLACE))?;
        let mut anchors = Vec::with_capacity(points.len());
        for point in points {
            control.check()?;
            anchors.push(point.and_then(|point| Anchor::new(network, point)));
        }
        let joined = (0..).zip(&anchors).filter_map(|(place, anchor)| Some((place, anchor.as_ref()?)));
        let mut places = Self::default();
        if network.has_streets() {
            let targets = joined.map(|(target, anchor)| Link { target, join: anchor.join });
            let links = Streets::of(network).links_by_node(targets);
            control.check()?;
            places.links.reserve_exact(links.len());
            for (start, (node, link)) in (0..).zip(links) {
                places.nodes.entry(node).or_insert(Span { start, len: 0 }).len += 1;
                places.links.push(link);
            }
        } else {
            let bounds =
                |place: u32| Bounds::of_point(points[place as usize].map(Into::into).unwrap_or_default());
            (places.order, places.boxes) = tree::pack(joined.map(|(place, _)| place), bounds);
        }
        Ok(Self { anchors, ..places })
    }

    /// `None` if the place has no position or is off the network.
    pub fn anchor(&self, place: u32) -> Option<&Anchor> {
        self.anchors.get(place as usize)?.as_ref()
    }

    /// The heap memory held.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.anchors[..])
            + self.nodes.capacity() * (size_of::<(u32, Span)>() + 1)
            + size_of_val(&self.links[..])
            + size_of_val(&self.order[..])
            + size_of_val(&self.boxes[..])
    }

    /// The places on the edges that meet at a node.
    #[inline]
    pub(super) fn at(&self, node: u32) -> &[Link] {
        self.nodes.get(&node).map_or(&[], |span| &self.links[span.range()])
    }

    pub(super) fn tree(&self) -> Tree<'_> {
        Tree::new(&self.order, &self.boxes)
    }
}
