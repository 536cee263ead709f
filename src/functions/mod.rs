//! The SQL functions. Each reads its arguments in the order of its declaration in `sql/`.

pub mod accessibility;
pub mod fare;
pub mod frontiers;
pub mod inspect;
pub mod isochrone;
pub mod journeys;
pub mod load;
mod wkb;

use farebox_engine::network::{Route, basic_route_type};

/// A route's type in a word.
fn mode(route: &Route) -> &'static str {
    match basic_route_type(route.route_type) {
        Some(0) => "tram",
        Some(1) => "subway",
        Some(2) => "rail",
        Some(3) => "bus",
        Some(4) => "ferry",
        Some(5) => "cable_tram",
        Some(6) => "aerial_lift",
        Some(7) => "funicular",
        Some(11) => "trolleybus",
        Some(12) => "monorail",
        _ => "other",
    }
}
