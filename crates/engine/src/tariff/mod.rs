//! Tariffs: rows of tables, read into the step function of their format.

mod schema;

pub use schema::{ColumnType, TABLES, TableSpec};

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::machine::{Machine, Scope};
use crate::network::{Network, RouteIx, StopIx};
use crate::{Control, Currency, Money, Result};

/// A tariff as stored. Values are text as PostgreSQL reads and writes it; `None` is NULL.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct TariffRows {
    /// `farebox`, `r5r` or `gtfs`.
    pub format: String,
    /// An ISO 4217 code, where the format keeps none in its rows.
    pub currency: Option<String>,
    /// By table name; a row maps column names to values and leaves out NULLs.
    pub tables: BTreeMap<String, Vec<BTreeMap<String, String>>>,
}

/// Who pays, and how.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Rider {
    pub category: Option<String>,
    pub media: Option<Vec<String>>,
    /// The price of a ride that the tariff cannot price, as decimal text.
    pub unpriced_fare: Option<String>,
}

/// A ride to price. Times are Unix seconds.
#[derive(Debug, Clone, Copy)]
pub struct GivenRide<'a> {
    pub route: RouteIx,
    /// From the boarding stop to the alighting stop.
    pub stops: &'a [StopIx],
    pub board: i64,
    pub alight: i64,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PricedRide {
    /// The change in the running total; `None` while the rides so far have no price.
    pub charge: Option<Money>,
    /// The fare of a journey that ends with this ride.
    pub total: Option<Money>,
    pub rule: String,
}

/// A checked tariff, bound to the ids of one network.
pub struct Tariff {}

impl Tariff {
    pub fn new(_rows: &TariffRows, _network: &Network) -> Result<Self> {
        todo!()
    }

    pub fn currency(&self) -> &Currency {
        todo!()
    }

    /// Routes and stops that the rows name and the network lacks, and the like.
    pub fn warnings(&self) -> &[String] {
        todo!()
    }

    /// The state machine for `scope`. The last few are kept, so asking again costs nothing.
    pub fn machine(
        &self,
        _network: &Network,
        _rider: &Rider,
        _scope: &Scope,
        _control: &Control,
    ) -> Result<std::sync::Arc<Machine>> {
        todo!()
    }

    pub fn price(
        &self,
        _network: &Network,
        _rider: &Rider,
        _rides: &[GivenRide<'_>],
    ) -> Result<Vec<PricedRide>> {
        todo!()
    }
}
