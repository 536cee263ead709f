//! The image: a header, then the arrays, each aligned so that it is read in place.

use super::records::*;
use crate::Result;

pub const FORMAT_VERSION: u32 = 1;

macro_rules! arrays {
    ($($name:ident: $record:ty,)*) => {
        /// A network being built.
        #[derive(Debug, Clone, Default)]
        pub struct NetworkData {
            pub meta: Meta,
            $(pub $name: Vec<$record>,)*
        }

        impl Network {
            $(#[inline] pub fn $name(&self) -> &[$record] { &self.data.$name })*
        }
    };
}

arrays! {
    text_bytes: u8,
    stops: Stop,
    routes: Route,
    patterns: Pattern,
    calls: Call,
    trips: Trip,
    stop_times: StopTime,
    shape_points: Coord,
    services: Service,
    exceptions: Exception,
    transfers: Transfer,
}

impl NetworkData {
    pub fn add_text(&mut self, text: &str) -> Text {
        let start = self.text_bytes.len() as u32;
        self.text_bytes.extend_from_slice(text.as_bytes());
        Text(Span { start, len: text.len() as u32 })
    }

    pub fn to_image(&self) -> Vec<u8> {
        todo!()
    }

    pub fn into_network(self) -> Result<Network> {
        Ok(Network { data: self })
    }
}

/// A checked image.
pub struct Network {
    data: NetworkData,
}

impl Network {
    /// Checks magic number, version, checksum and structure, then reads `bytes` in place.
    pub fn open(_bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        todo!()
    }

    /// The image's checksum, which also identifies it.
    pub fn checksum(&self) -> [u8; 32] {
        todo!()
    }

    pub fn meta(&self) -> &Meta {
        &self.data.meta
    }

    pub fn text(&self, text: Text) -> &str {
        std::str::from_utf8(&self.text_bytes()[text.0.range()]).unwrap_or_default()
    }
}
