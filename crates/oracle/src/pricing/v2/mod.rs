//! GTFS Fares v2: the rides are joined into legs, and every choice of leg and transfer rules is tried.

mod rows;

use std::ops::Range;

use farebox_engine::Money;
use farebox_engine::tariff::GivenRide;

use super::gtfs::Payer;
use super::{Name, each_without_one, edited, ends, second_of_day};
use crate::city::{City, Days};

pub const MEDIA: [Name; 2] = ["cash", "card"];

#[derive(Debug, Clone, Default, PartialEq)]
pub struct V2 {
    pub has_rule_priority: bool,
    pub default_category: Option<Name>,
    pub products: Vec<Product>,
    /// Routes and their networks.
    pub networks: Vec<(usize, Name)>,
    /// Stops or stations, and their areas.
    pub areas: Vec<(usize, Name)>,
    pub timeframes: Vec<Timeframe>,
    pub legs: Vec<LegRule>,
    pub joins: Vec<JoinRule>,
    pub transfers: Vec<TransferRule>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Product {
    pub id: Name,
    pub category: Option<Name>,
    pub medium: Option<Name>,
    pub amount: Money,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Timeframe {
    pub group: Name,
    pub seconds: Range<u32>,
    pub days: Days,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct LegRule {
    pub group: Option<Name>,
    pub network: Option<Name>,
    pub from_area: Option<Name>,
    pub to_area: Option<Name>,
    pub from_timeframe: Option<Name>,
    pub to_timeframe: Option<Name>,
    pub product: Name,
    pub priority: u32,
    pub transfer_only: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct JoinRule {
    pub networks: (Name, Name),
    pub stops: Option<(usize, usize)>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct TransferRule {
    pub from: Option<Name>,
    pub to: Option<Name>,
    /// `None` is no limit.
    pub count: Option<u32>,
    pub limit: Option<Limit>,
    pub transfer_type: u8,
    pub product: Option<Name>,
    pub filter_product: Option<Name>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Limit {
    pub seconds: i64,
    pub limit_type: u8,
}

/// One or more joined rides, with the rules that the rider may pick for them.
struct Leg<'a> {
    board: i64,
    alight: i64,
    picks: Vec<Pick<'a>>,
}

#[derive(Clone, Copy)]
struct Pick<'a> {
    /// `None` for a leg at the unpriced fare.
    rule: Option<&'a LegRule>,
    price: Money,
}

/// How the leg before was paid for.
#[derive(Clone, Copy)]
struct Before<'a> {
    pick: Pick<'a>,
    started_afresh: bool,
    /// How many transfers under rules from a group to itself led to it, in a row.
    series: u32,
}

impl V2 {
    pub(super) fn fare(&self, city: &City, payer: &Payer, rides: &[GivenRide<'_>]) -> Option<Money> {
        let leg = |rides: &[GivenRide<'_>]| Leg {
            board: rides[0].board,
            alight: rides[rides.len() - 1].alight,
            picks: self.picks(city, payer, rides),
        };
        let legs: Vec<_> = rides.chunk_by(|one, next| self.are_joined(city, one, next)).map(leg).collect();
        self.cheapest_from(payer, &legs, 0, None)
    }

    fn network(&self, ride: &GivenRide<'_>) -> Option<Name> {
        self.networks.iter().find(|row| row.0 == ride.route.index()).map(|row| row.1)
    }

    fn are_joined(&self, city: &City, one: &GivenRide<'_>, next: &GivenRide<'_>) -> bool {
        let (off, on) = (ends(&[*one]).1, ends(&[*next]).0);
        let is_at = |stop: usize, named: usize| named == stop || named == city.station_of(stop);
        self.joins.iter().any(|rule| {
            (self.network(one), self.network(next)) == (Some(rule.networks.0), Some(rule.networks.1))
                && match rule.stops {
                    Some((from, to)) => is_at(off, from) && is_at(on, to),
                    None => city.station_of(off) == city.station_of(on),
                }
        })
    }

    fn areas_of(&self, city: &City, stop: usize) -> Vec<Name> {
        let named = |stop| self.areas.iter().filter(|row| row.0 == stop).map(|row| row.1).collect::<Vec<_>>();
        let own = named(stop);
        if own.is_empty() { named(city.station_of(stop)) } else { own }
    }

    fn is_in_timeframe(&self, city: &City, group: Option<Name>, stop: usize, instant: i64) -> bool {
        let Some(group) = group else { return true };
        let time = city.local_time(stop, instant);
        self.timeframes.iter().any(|row| {
            row.group == group
                && row.seconds.contains(&second_of_day(time))
                && row.days.include(city.today, time.date())
        })
    }

    /// The rules that match a leg, each with its rank: only those of the highest rank count.
    fn matching(&self, city: &City, rides: &[GivenRide<'_>]) -> Vec<(&LegRule, u32)> {
        let (start, end) = ends(rides);
        let network = self
            .network(&rides[0])
            .filter(|&first| rides.iter().all(|ride| self.network(ride) == Some(first)));
        let (from_areas, to_areas) = (self.areas_of(city, start), self.areas_of(city, end));
        type Column = fn(&LegRule) -> Option<Name>;
        let columns: [(Column, &[Name]); 3] = [
            (|rule| rule.network, network.as_slice()),
            (|rule| rule.from_area, &from_areas),
            (|rule| rule.to_area, &to_areas),
        ];
        let fits = |rule: &LegRule, &(column, values): &(Column, &[Name])| match column(rule) {
            Some(value) => values.contains(&value),
            None => {
                let is_unnamed = |&value: &Name| self.legs.iter().all(|rule| column(rule) != Some(value));
                self.has_rule_priority || values.is_empty() || values.iter().any(is_unnamed)
            }
        };
        let matches = |rule: &&LegRule| {
            columns.iter().all(|column| fits(rule, column))
                && self.is_in_timeframe(city, rule.from_timeframe, start, rides[0].board)
                && self.is_in_timeframe(city, rule.to_timeframe, end, rides[rides.len() - 1].alight)
        };
        let is_exact =
            |rule| columns.iter().all(|(column, values)| column(rule).is_some() || values.is_empty());
        let ranked = |rule| {
            (rule, if self.has_rule_priority { (rule as &LegRule).priority } else { is_exact(rule).into() })
        };
        self.legs.iter().filter(matches).map(ranked).collect()
    }

    fn picks(&self, city: &City, payer: &Payer, rides: &[GivenRide<'_>]) -> Vec<Pick<'_>> {
        let matching = self.matching(city, rides);
        let is_selected = |(rule, rank): &&(&LegRule, u32)| {
            let mut rivals = matching.iter().filter(|(rival, _)| rule.transfer_only || !rival.transfer_only);
            rivals.all(|(_, other)| other <= rank)
        };
        let mut picks: Vec<_> = (matching.iter().filter(is_selected))
            .filter_map(|&(rule, _)| Some(Pick { rule: Some(rule), price: self.price(payer, rule.product)? }))
            .collect();
        if picks.iter().all(|pick| pick.rule.is_some_and(|rule| rule.transfer_only)) {
            picks.extend(payer.unpriced.map(|price| Pick { rule: None, price }));
        }
        picks
    }

    fn price(&self, payer: &Payer, product: Name) -> Option<Money> {
        let is_open = |row: &&Product| {
            row.id == product
                && (row.category.is_none() || row.category == payer.category.or(self.default_category))
                && row
                    .medium
                    .zip(payer.media.as_ref())
                    .is_none_or(|(medium, carried)| carried.contains(&medium))
        };
        self.products.iter().filter(is_open).map(|row| row.amount).min()
    }

    /// The least that the legs from `index` on add to the total.
    fn cheapest_from(
        &self,
        payer: &Payer,
        legs: &[Leg<'_>],
        index: usize,
        before: Option<Before<'_>>,
    ) -> Option<Money> {
        let Some(leg) = legs.get(index) else { return Some(0) };
        let rest = |before| self.cheapest_from(payer, legs, index + 1, Some(before));
        let mut totals = Vec::new();
        for &pick in &leg.picks {
            let transfers =
                before.map_or(Vec::new(), |before| self.applying(payer, &legs[..=index], before, pick));
            if transfers.is_empty() && !pick.rule.is_some_and(|rule| rule.transfer_only) {
                totals.extend(
                    rest(Before { pick, started_afresh: true, series: 0 }).map(|rest| pick.price + rest),
                );
            }
            let Some(before) = before else { continue };
            for (rule, price) in transfers {
                let charge = match rule.transfer_type {
                    1 => price + pick.price,
                    2 if before.started_afresh => price - before.pick.price,
                    _ => price,
                };
                let series = if rule.from == rule.to { before.series + 1 } else { 0 };
                totals.extend(rest(Before { pick, started_afresh: false, series }).map(|rest| charge + rest));
            }
        }
        totals.into_iter().min()
    }

    /// The transfer rules that lead to the last of `legs`, with the prices of their products.
    fn applying(
        &self,
        payer: &Payer,
        legs: &[Leg<'_>],
        before: Before<'_>,
        pick: Pick<'_>,
    ) -> Vec<(&TransferRule, Money)> {
        let (Some(from), Some(to)) = (before.pick.rule, pick.rule) else { return Vec::new() };
        let stands_for =
            |rule: &TransferRule, column: fn(&TransferRule) -> Option<Name>, group: Option<Name>| {
                let is_unnamed = || self.transfers.iter().all(|other| column(other) != group);
                group.is_some() && (column(rule) == group || column(rule).is_none() && is_unnamed())
            };
        let applies = |rule: &&TransferRule| {
            let earlier_transfers = if rule.from == rule.to { before.series } else { 0 };
            let (first, last) = (&legs[legs.len() - 2 - earlier_transfers as usize], &legs[legs.len() - 1]);
            stands_for(rule, |rule| rule.from, from.group)
                && stands_for(rule, |rule| rule.to, to.group)
                && rule.filter_product.is_none_or(|product| product == from.product)
                && rule.count.is_none_or(|count| earlier_transfers < count)
                && rule.limit.is_none_or(|limit| limit.is_kept(first, last))
        };
        let mut rules: Vec<_> = (self.transfers.iter().filter(applies))
            .filter_map(|rule| {
                Some((rule, rule.product.map_or(Some(0), |product| self.price(payer, product))?))
            })
            .collect();
        let count = |rule: &TransferRule| rule.count.unwrap_or(u32::MAX);
        let least = rules.iter().map(|(rule, _)| count(rule)).min();
        rules.retain(|(rule, _)| Some(count(rule)) == least);
        rules
    }

    pub(super) fn simpler(&self) -> Vec<Self> {
        let mut tariffs = each_without_one(self, |tariff| &mut tariff.transfers);
        tariffs.extend(each_without_one(self, |tariff| &mut tariff.legs));
        tariffs.extend(each_without_one(self, |tariff| &mut tariff.joins));
        tariffs.extend(each_without_one(self, |tariff| &mut tariff.timeframes));
        tariffs.extend(each_without_one(self, |tariff| &mut tariff.areas));
        tariffs.extend(each_without_one(self, |tariff| &mut tariff.networks));
        tariffs.extend(each_without_one(self, |tariff| &mut tariff.products));
        for index in 0..self.transfers.len() {
            tariffs.extend(edited(self, |tariff| tariff.transfers[index].count = None));
            tariffs.extend(edited(self, |tariff| tariff.transfers[index].limit = None));
            tariffs.extend(edited(self, |tariff| tariff.transfers[index].filter_product = None));
        }
        for index in 0..self.legs.len() {
            tariffs.extend(edited(self, |tariff| tariff.legs[index].from_timeframe = None));
            tariffs.extend(edited(self, |tariff| tariff.legs[index].to_timeframe = None));
        }
        tariffs
    }
}

impl Limit {
    fn is_kept(self, first: &Leg<'_>, last: &Leg<'_>) -> bool {
        let seconds = match self.limit_type {
            0 => last.alight - first.board,
            1 => last.board - first.board,
            2 => last.board - first.alight,
            _ => last.alight - first.alight,
        };
        seconds <= self.seconds
    }
}
