//! Money as whole minor units of a currency.

use crate::Result;

/// Minor units: cents, or yen. A single price is at most [`Currency::MAX_PRICE`] in size, so that
/// no sum over a journey overflows.
pub type Money = i64;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Currency {
    /// The ISO 4217 code; empty where the format has none.
    pub code: String,
    /// Decimal places of the minor unit.
    pub decimals: u8,
}

impl Currency {
    pub const MAX_PRICE: Money = 1_000_000_000_000;

    /// The most that a decimal budget such as `5.009` can pay. Saturates for huge values and
    /// `Infinity`; `NaN` and negative budgets are errors.
    pub fn budget(&self, _decimal: &str) -> Result<Money> {
        todo!()
    }

    /// Decimal text with the currency's places, such as `2.75`.
    pub fn format(&self, _amount: Money) -> String {
        todo!()
    }
}
