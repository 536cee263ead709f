//! Points and lines as little-endian well-known binary.

use farebox_engine::walk::Point;

pub fn point(point: Point) -> Vec<u8> {
    let mut wkb = header(1);
    wkb.extend(coordinates(&point));
    wkb
}

/// A walk of no length has one point, which is repeated, since a line needs two.
pub fn line(points: &[Point]) -> Vec<u8> {
    let repeated = points.first().filter(|_| points.len() == 1);
    let mut wkb = header(2);
    wkb.extend((points.len() as u32 + u32::from(repeated.is_some())).to_le_bytes());
    wkb.extend(points.iter().chain(repeated).flat_map(coordinates));
    wkb
}

/// From the WKB of each line.
pub fn multiline(lines: &[Vec<u8>]) -> Vec<u8> {
    let mut wkb = header(5);
    wkb.extend((lines.len() as u32).to_le_bytes());
    wkb.extend(lines.iter().flatten());
    wkb
}

fn header(geometry_type: u8) -> Vec<u8> {
    vec![1, geometry_type, 0, 0, 0]
}

fn coordinates(point: &Point) -> impl Iterator<Item = u8> + use<> {
    [point.lon, point.lat].into_iter().flat_map(f64::to_le_bytes)
}
