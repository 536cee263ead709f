//! Farebox rules as the rows that the engine reads.

use farebox_engine::tariff::TariffRows;

use super::{Discount, Farebox, Method, Price, ZoneMember};
use crate::city::City;
use crate::pricing::{WEEKDAYS, add_row, decimal, text, time_of_day};

fn flag(is_set: bool) -> Option<String> {
    text(true).filter(|_| is_set)
}

pub fn rows(tariff: &Farebox, city: &City) -> TariffRows {
    let mut all = TariffRows { format: "farebox".into(), currency: text("USD"), ..TariffRows::default() };
    let rows = &mut all;
    let stop_id = |stop: usize| text(&city.stops[stop].id);
    for &(zone, member) in &tariff.zones {
        let member = match member {
            ZoneMember::Stop(stop) => ("stop", stop_id(stop)),
            ZoneMember::ZoneId(id) => ("zone_id", text(id)),
        };
        add_row(rows, "zones", &[("zone", text(zone)), member]);
    }
    for period in &tariff.periods {
        let columns = [
            ("period", text(period.name)),
            ("days", period.day.and_then(|day| text(&WEEKDAYS[day.to_monday_zero_offset() as usize][..3]))),
            ("start_time", time_of_day(period.seconds.start)),
            ("end_time", time_of_day(period.seconds.end)),
        ];
        add_row(rows, "periods", &columns);
    }
    for ticket in &tariff.tickets {
        let columns = [
            ("ticket", text(ticket.name)),
            ("minutes", ticket.minutes.and_then(text)),
            ("uses", ticket.uses.and_then(text)),
            ("consecutive", flag(ticket.consecutive)),
        ];
        add_row(rows, "tickets", &columns);
    }
    tariff.prices.iter().for_each(|price| add_price(rows, price));
    tariff.discounts.iter().for_each(|discount| add_discount(rows, discount));
    for &(stop, area) in &tariff.paid_areas {
        add_row(rows, "paid_areas", &[("stop", stop_id(stop)), ("paid_area", area.and_then(text))]);
    }
    for change in &tariff.free_changes {
        let columns = [
            ("from_fare", text(change.from)),
            ("to_fare", text(change.to)),
            ("paid_area", change.paid_area.and_then(text)),
            ("forbidden", flag(change.forbidden)),
        ];
        add_row(rows, "free_changes", &columns);
    }
    for &(category, cap) in &tariff.caps {
        add_row(rows, "caps", &[("rider_category", category.and_then(text)), ("cap", text(decimal(cap)))]);
    }
    all
}

fn add_price(rows: &mut TariffRows, Price { fare, price, ticket, priority, when }: &Price) {
    let kilometers = |meters: u32| text(f64::from(meters) / 1000.0);
    let columns = [
        ("fare", text(fare)),
        ("price", text(decimal(*price))),
        ("ticket", ticket.and_then(text)),
        ("priority", text(priority).filter(|_| *priority != 0)),
        ("route", when.route.clone()),
        ("route_type", when.route_type.and_then(text)),
        ("agency", when.agency.clone()),
        ("from_zone", when.from_zone.and_then(text)),
        ("to_zone", when.to_zone.and_then(text)),
        ("both_ways", flag(when.both_ways)),
        ("period", when.period.and_then(text)),
        ("min_km", when.min_meters.and_then(kilometers)),
        ("max_km", when.max_meters.and_then(kilometers)),
        ("rider_category", when.category.and_then(text)),
    ];
    add_row(rows, "prices", &columns);
}

fn add_discount(rows: &mut TariffRows, discount: &Discount) {
    let (method, amount) = match discount.method {
        Method::Free => ("free", None),
        Method::Price(price) => ("price", text(decimal(price))),
        Method::AmountOff(amount) => ("amount_off", text(decimal(amount))),
        Method::PercentOff(percent) => ("percent_off", text(percent)),
        Method::Difference => ("difference", None),
    };
    let columns = [
        ("ticket", text(discount.ticket)),
        ("fare", text(discount.fare)),
        ("rider_category", discount.category.and_then(text)),
        ("method", text(method)),
        ("amount", amount),
        ("next_ticket", discount.next_ticket.and_then(text)),
        ("restart_clock", flag(discount.restart_clock)),
    ];
    add_row(rows, "discounts", &columns);
}
