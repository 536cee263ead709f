//! The table of full prices, indexed by the rides that each row matches.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::places::{Zones, known};
use crate::network::{Network, Route, RouteIx, StopIx, basic_route_type};
use crate::tariff::interner::{Interner, Names, Sets, sorted};
use crate::tariff::periods::{Days, Hours, Periods};
use crate::tariff::rows::{Row, Tables};
use crate::{Currency, Error, Money, Result};

const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// How many rows for the same routes and zones each row is compared with, to keep that linear.
const COMPARED_ROWS: usize = 256;

pub(super) struct Price {
    pub fare: u32,
    pub amount: Money,
    pub ticket: Option<u32>,
    pub priority: i32,
    pub period: Option<u32>,
    pub min_meters: u32,
    /// `u32::MAX` where there is no limit.
    pub max_meters: u32,
    pub category: Option<u32>,
    /// The first row with the same fare, amount and ticket.
    pub same_effect: u32,
    /// The row's key, in words.
    pub label: String,
}

/// A *selector* is one combination of the columns `route`, `route_type` and `agency`.
type Selector<'t> = (Option<&'t str>, Option<u32>, Option<&'t str>);

/// A selector's number, and the zones of boarding and alighting.
type Place = (u32, Option<u32>, Option<u32>);

/// What the rows for some routes look at.
#[derive(Clone, Copy, Default)]
pub(super) struct Depends {
    pub zones: bool,
    pub period: bool,
    pub length: bool,
}

pub(super) struct Prices {
    pub fares: Names,
    pub rows: Vec<Price>,
    pub periods: Periods,
    /// Every length in metres at which a band begins or ends.
    pub band_edges: Vec<u32>,
    /// For each route, the number of its *kind*: the set of selectors that match it.
    pub kind_of_route: Vec<u32>,
    /// By kind.
    pub depends: Vec<Depends>,
    kinds: Sets<u32>,
    by_place: FxHashMap<Place, Vec<u32>>,
}

impl Prices {
    pub fn read(
        tables: &Tables<'_>,
        network: &Network,
        currency: &Currency,
        zones: &Zones,
        tickets: &Names,
        categories: &mut Names,
    ) -> Result<Self> {
        let (period_names, periods) = read_periods(tables, network)?;
        let mut selectors = Interner::<Selector<'_>>::default();
        let mut routes_of_selector = Vec::new();
        let (mut fares, mut rows, mut sources) = (Names::default(), Vec::new(), Vec::new());
        let mut by_place = FxHashMap::<Place, Vec<u32>>::default();
        let (mut effects, mut cases) = (FxHashMap::default(), FxHashMap::default());
        for (number, row) in (0..).zip(tables.rows("prices")) {
            let selector = (row.text("route"), row.count("route_type", 0)?, row.text("agency"));
            if selectors.find(&selector).is_none() {
                routes_of_selector.push(select_routes(row, selector, network)?);
            }
            let selector = selectors.add(&selector);
            let from = row.reference("from_zone", &zones.names, "zones")?;
            let to = row.reference("to_zone", &zones.names, "zones")?;
            let (fare, amount) = (fares.add(row.required("fare")?), row.required_price("price", currency)?);
            let ticket = row.reference("ticket", tickets, "tickets")?;
            let price = Price {
                fare,
                amount,
                ticket,
                priority: row.integer("priority", i32::MIN..=i32::MAX)?.unwrap_or(0),
                period: row.reference("period", &period_names, "periods")?,
                min_meters: row.kilometers("min_km")?.unwrap_or(0),
                max_meters: row.kilometers("max_km")?.unwrap_or(u32::MAX),
                category: row.text("rider_category").map(|name| categories.add(name)),
                same_effect: *effects.entry((fare, amount, ticket)).or_insert(number),
                label: row.key_text(),
            };
            if price.min_meters >= price.max_meters {
                return Err(row.error("min_km is not below max_km"));
            }
            let back = (row.flag("both_ways")? && from != to).then_some((selector, to, from));
            for place in std::iter::once((selector, from, to)).chain(back) {
                let effect = (price.same_effect, price.priority);
                if let Some((other, other_effect)) =
                    cases.insert((fare, place, price.conditions()), (row, effect))
                    && other_effect != effect
                {
                    return Err(row.contradicts(other));
                }
                by_place.entry(place).or_default().push(number);
            }
            rows.push(price);
            sources.push((row, (selector, from, to)));
        }
        if rows.is_empty() {
            return Err(Error::data("the tariff has no rows in prices").hint("A flat fare takes one row."));
        }
        let (kinds, kind_of_route) = group_routes(&routes_of_selector, network);
        let edges = rows.iter().flat_map(|price| [price.min_meters, price.max_meters]);
        let band_edges = sorted(edges.chain([0]));
        let depends = dependence(&kinds, &by_place, &rows, routes_of_selector.len());
        let prices = Self { fares, rows, periods, band_edges, kind_of_route, depends, kinds, by_place };
        prices.warn_of_undercut_rows(&sources, &routes_of_selector);
        Ok(prices)
    }

    /// The rows for routes of `kind` between any of the zones `from` and any of `to`.
    pub fn rows_for(&self, kind: u32, from: &[u32], to: &[u32]) -> impl Iterator<Item = u32> {
        self.kinds[kind].iter().flat_map(move |&selector| self.rows_of_selector(selector, from, to))
    }

    fn rows_of_selector(&self, selector: u32, from: &[u32], to: &[u32]) -> impl Iterator<Item = u32> {
        fn or_any(zones: &[u32]) -> impl Iterator<Item = Option<u32>> {
            zones.iter().copied().map(Some).chain([None])
        }
        let places = or_any(from).flat_map(move |from| or_any(to).map(move |to| (selector, from, to)));
        places.filter_map(|place| self.by_place.get(&place)).flatten().copied()
    }

    /// A dearer exception to a wider row is never paid unless it has the higher priority, which is
    /// easily forgotten.
    fn warn_of_undercut_rows(&self, sources: &[(Row<'_>, Place)], routes_of_selector: &[Vec<usize>]) {
        let wider_selectors: Vec<Vec<u32>> = (routes_of_selector.iter())
            .map(|routes| {
                let kinds = sorted(routes.iter().map(|&route| self.kind_of_route[route]));
                let in_all = |selector: &u32| {
                    kinds.iter().all(|&kind| self.kinds[kind].binary_search(selector).is_ok())
                };
                kinds
                    .first()
                    .map_or(Vec::new(), |&kind| self.kinds[kind].iter().copied().filter(in_all).collect())
            })
            .collect();
        for (price, &(row, place @ (selector, from, to))) in self.rows.iter().zip(sources) {
            let rivals = wider_selectors[selector as usize].iter();
            let rivals =
                rivals.flat_map(|&wider| self.rows_of_selector(wider, from.as_slice(), to.as_slice()));
            let undercut = rivals.take(COMPARED_ROWS).any(|number| {
                let rival = &self.rows[number as usize];
                // Two fares for just the same rides are a choice that the tariff means to give.
                let alternative =
                    sources[number as usize].1 == place && rival.conditions() == price.conditions();
                rival.amount < price.amount
                    && rival.priority == price.priority
                    && rival.covers(price)
                    && !alternative
            });
            if undercut {
                row.warn(
                    "rows that need a higher priority, as a wider row is cheaper",
                    &format!("({})", price.label),
                );
            }
        }
    }
}

impl Price {
    /// The conditions other than routes and zones.
    fn conditions(&self) -> (Option<u32>, Option<u32>, u32, u32) {
        (self.period, self.category, self.min_meters, self.max_meters)
    }

    /// Whether its [`Price::conditions`] hold wherever those of `other` do.
    fn covers(&self, other: &Self) -> bool {
        (self.period.is_none() || self.period == other.period)
            && (self.category.is_none() || self.category == other.category)
            && self.min_meters <= other.min_meters
            && other.max_meters <= self.max_meters
    }
}

fn select_routes(
    row: Row<'_>,
    (id, route_type, agency): Selector<'_>,
    network: &Network,
) -> Result<Vec<usize>> {
    let routes = network.routes();
    let qualified =
        |route: &Route, id| format!("{}:{}", network.meta().feeds[route.feed.index()].name, network.text(id));
    let mut selected: Vec<usize> = match id.map(|id| (id, id.strip_suffix('*'))) {
        None => (0..routes.len()).collect(),
        Some((id, None)) => {
            known(row, "route", network.find_route(id))?.map(RouteIx::index).into_iter().collect()
        }
        Some((id, Some(start))) => {
            let matches = |route: &Route| {
                network.text(route.id).starts_with(start)
                    || start.contains(':') && qualified(route, route.id).starts_with(start)
            };
            let selected: Vec<_> = (0..routes.len()).filter(|&route| matches(&routes[route])).collect();
            if selected.is_empty() {
                row.warn_lacking("route", id);
            }
            selected
        }
    };
    if let Some(agency) = agency {
        let matches =
            |route: &Route| network.text(route.agency) == agency || qualified(route, route.agency) == agency;
        if !routes.iter().any(matches) {
            row.warn_lacking("agency id", agency);
        }
        selected.retain(|&route| matches(&routes[route]));
    }
    selected.retain(|&route| {
        let own = routes[route].route_type;
        route_type.is_none_or(|wanted| wanted == own || Some(wanted) == basic_route_type(own))
    });
    Ok(selected)
}

fn group_routes(routes_of_selector: &[Vec<usize>], network: &Network) -> (Sets<u32>, Vec<u32>) {
    let mut selectors_of_route = vec![Vec::new(); network.routes().len()];
    for (selector, routes) in (0..).zip(routes_of_selector) {
        routes.iter().for_each(|&route| selectors_of_route[route].push(selector));
    }
    let mut kinds = Sets::default();
    let kind_of_route = selectors_of_route.into_iter().map(|selectors| kinds.add(selectors)).collect();
    (kinds, kind_of_route)
}

fn dependence(
    kinds: &Sets<u32>,
    by_place: &FxHashMap<Place, Vec<u32>>,
    rows: &[Price],
    selectors: usize,
) -> Vec<Depends> {
    let mut of_selector = vec![Depends::default(); selectors];
    for (&(selector, from, to), numbers) in by_place {
        let depends = &mut of_selector[selector as usize];
        depends.zones |= from.is_some() || to.is_some();
        for price in numbers.iter().map(|&number| &rows[number as usize]) {
            depends.period |= price.period.is_some();
            depends.length |= (price.min_meters, price.max_meters) != (0, u32::MAX);
        }
    }
    let of_kind = |selectors: &Vec<u32>| {
        let any = |part: fn(&Depends) -> bool| {
            selectors.iter().any(|&selector| part(&of_selector[selector as usize]))
        };
        Depends { zones: any(|d| d.zones), period: any(|d| d.period), length: any(|d| d.length) }
    };
    kinds.values().iter().map(of_kind).collect()
}

fn read_periods(tables: &Tables<'_>, network: &Network) -> Result<(Names, Periods)> {
    let used: FxHashSet<_> = tables.rows("prices").filter_map(|row| row.text("period")).collect();
    let (mut names, mut all) = (Names::default(), Vec::new());
    for row in tables.rows("periods") {
        let name = row.required("period")?;
        let weekdays = weekdays(row.text("days").unwrap_or("mon-sun")).ok_or_else(|| {
            row.bad("days", "is not a list of weekdays").hint("Write days such as mon-fri, or sat sun.")
        })?;
        let hours = Hours::read(row, names.add(name), Arc::new(Days::weekly(weekdays)))?;
        all.extend(used.contains(name).then_some(hours));
    }
    Ok((names, Periods::new(all, network, (0..network.stops().len() as u32).map(StopIx))))
}

/// From text such as `mon-wed sat`. A range may wrap, as `fri-mon` does.
fn weekdays(text: &str) -> Option<u8> {
    let day = |name: &str| WEEKDAYS.iter().position(|day| name.len() >= 3 && day.starts_with(name));
    let mut days = 0;
    for part in text.to_lowercase().split([' ', ',']).filter(|part| !part.is_empty()) {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let (first, last) = (day(first)?, day(last)?);
        days |= (0..=(last + 7 - first) % 7).fold(0, |days, step| days | 1 << ((first + step) % 7));
    }
    (days != 0).then_some(days)
}
