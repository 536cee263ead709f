//! GTFS, OpenStreetMap and fare files in; a network file out.
