//! Typed access to a tariff's rows, with errors that say which row is at fault.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::ops::RangeInclusive;

use jiff::civil::Date;

use super::interner::Names;
use super::terms::list;
use super::{TABLES, TableSpec, TariffRows};
use crate::money::Scaled;
use crate::{Control, Currency, Error, ErrorKind, Money, Result};

/// The greatest number of minutes or kilometres, as in the tables' constraints.
const MAX_MEASURE: i64 = 1_000_000;
const FIRST_SORT_ROWS: usize = 1024;

/// The rows of a tariff, each table in the order of its key, so that nothing depends on the
/// order in which they came.
pub(super) struct Tables<'a> {
    rows: &'a TariffRows,
    tables: Vec<Table<'a>>,
    place: &'a dyn Fn(&str, usize) -> Option<String>,
    control: &'a Control,
    /// The offending names, by what is wrong with them.
    warnings: RefCell<BTreeMap<String, BTreeSet<String>>>,
}

struct Table<'a> {
    spec: &'static TableSpec,
    /// Row after row, as given.
    cells: Vec<Option<&'a str>>,
    /// The positions of the rows, sorted and without repeats.
    order: Vec<usize>,
}

impl<'a> Table<'a> {
    fn new(
        spec: &'static TableSpec,
        rows: &'a [BTreeMap<String, String>],
        control: &Control,
    ) -> Result<Self> {
        let mut cells = Vec::with_capacity(rows.len() * spec.columns.len());
        for row in rows {
            control.check()?;
            let columns = spec.columns.iter().zip(spec.types);
            cells.extend(columns.map(|(&column, kind)| kind.canonical(row.get(column)?)));
        }
        let mut table = Self { spec, cells, order: Vec::new() };
        let mut order: Vec<_> = (0..rows.len()).collect();
        // In doubling steps, each of which only merges two sorted halves, so a cancel waits for little.
        let widest = rows.len().next_power_of_two().max(FIRST_SORT_ROWS);
        for width in (FIRST_SORT_ROWS.ilog2()..=widest.ilog2()).map(|power| 1 << power) {
            for part in order.chunks_mut(width) {
                control.check()?;
                part.sort_by_key(|&position| table.row(position));
            }
        }
        order.dedup_by_key(|position| table.row(*position));
        table.order = order;
        Ok(table)
    }

    fn row(&self, position: usize) -> &[Option<&'a str>] {
        &self.cells[position * self.spec.columns.len()..][..self.spec.columns.len()]
    }
}

impl<'a> Tables<'a> {
    pub fn new(
        rows: &'a TariffRows,
        place: &'a dyn Fn(&str, usize) -> Option<String>,
        control: &'a Control,
    ) -> Result<Self> {
        for (name, given) in &rows.tables {
            let spec = TableSpec::named(name).ok_or_else(|| unsupported(format_args!("table {name:?}")))?;
            let mut columns = given.iter().flat_map(BTreeMap::keys);
            if let Some(column) = columns.find(|column| !spec.columns.contains(&column.as_str())) {
                return Err(unsupported(format_args!("column {column:?} in table {name}")));
            }
        }
        let given = |spec: &TableSpec| rows.tables.get(spec.name).map_or(&[][..], Vec::as_slice);
        let tables =
            TABLES.iter().map(|spec| Table::new(spec, given(spec), control)).collect::<Result<_>>()?;
        let tables = Self { rows, tables, place, control, warnings: RefCell::default() };
        TABLES.iter().try_for_each(|spec| tables.check(spec))?;
        Ok(tables)
    }

    fn check(&self, spec: &TableSpec) -> Result<()> {
        let mut before: Option<Row<'_>> = None;
        for row in self.rows(spec.name) {
            self.control.check()?;
            if spec.format() != self.rows.format && TABLES.iter().any(|t| t.format() == self.rows.format) {
                let (own, other) = (&self.rows.format, spec.format());
                return Err(row
                    .error(format_args!("the table is for the format {other}, and this tariff's is {own}"))
                    .hint("A tariff has one format. Delete the row, or put it in another tariff."));
            }
            if let Some(before) = before.filter(|before| before.key() == row.key()) {
                return Err(row.contradicts(before));
            }
            before = Some(row);
        }
        Ok(())
    }

    pub fn stated_currency(&self) -> Result<Option<Currency>> {
        let code = self.rows.currency.as_deref().filter(|code| !code.is_empty());
        code.map(|code| {
            Currency::from_code(code).ok_or_else(|| {
                Error::data(format!("the tariff's currency {code:?} is not a code of three letters"))
                    .hint("Use the ISO 4217 code, such as USD.")
            })
        })
        .transpose()
    }

    fn table(&self, name: &str) -> &Table<'a> {
        self.tables.iter().find(|table| table.spec.name == name).expect("a table of TABLES")
    }

    pub fn rows(&self, name: &str) -> impl Iterator<Item = Row<'_>> + use<'_, 'a> {
        let table = self.table(name);
        table.order.iter().map(move |&position| Row { tables: self, table, position })
    }

    /// The rows of a GTFS table that belong to `feed`, which is its first column.
    pub fn rows_of(&self, name: &str, feed: &str) -> impl Iterator<Item = Row<'_>> + use<'_, 'a> {
        let table = self.table(name);
        let start = table.order.partition_point(|&position| table.row(position)[0] < Some(feed));
        let end = table.order.partition_point(|&position| table.row(position)[0] <= Some(feed));
        table.order[start..end].iter().map(move |&position| Row { tables: self, table, position })
    }

    pub fn into_warnings(self) -> Vec<String> {
        self.warnings.take().into_iter().map(|(what, names)| format!("{what}: {}", list(names))).collect()
    }
}

fn unsupported(what: impl Display) -> Error {
    Error::new(ErrorKind::Unsupported, format!("the tariff has an unknown {what}"))
        .hint("It may come from a later version of Farebox.")
}

#[derive(Clone, Copy)]
pub(super) struct Row<'t> {
    tables: &'t Tables<'t>,
    table: &'t Table<'t>,
    position: usize,
}

impl<'t> Row<'t> {
    fn key(self) -> &'t [Option<&'t str>] {
        &self.table.row(self.position)[..self.table.spec.key_len]
    }

    /// The filled-in key columns, as in `fare bus, route 7`.
    pub fn key_text(self) -> String {
        let pairs = self.table.spec.key().iter().zip(self.key());
        let pairs: Vec<_> =
            pairs.filter_map(|(column, value)| Some(format!("{column} {}", (*value)?))).collect();
        pairs.join(", ")
    }

    /// The file and line, or else the table and key.
    pub fn place(self) -> String {
        let name = self.table.spec.name;
        (self.tables.place)(name, self.position).unwrap_or_else(|| match self.key_text().as_str() {
            "" => format!("farebox.{name}"),
            key => format!("farebox.{name} ({key})"),
        })
    }

    pub fn error(self, cause: impl Display) -> Error {
        Error::data(format!("{}: {cause}", self.place())).hint("Correct that row of the tariff.")
    }

    /// `why` goes on from the column and its value.
    pub fn bad(self, column: &str, why: impl Display) -> Error {
        self.error(format_args!("{column} {:?} {why}", self.text(column).unwrap_or_default()))
    }

    pub fn contradicts(self, other: Self) -> Error {
        self.error(format_args!("contradicts {}, which holds in the same cases", other.place()))
            .hint("Keep one of the two rows.")
    }

    /// Adds `name` to the warning that the row's table has `what`.
    pub fn warn(self, what: &str, name: &str) {
        let warning = format!("{} has {what}", self.table.spec.name);
        self.tables.warnings.borrow_mut().entry(warning).or_default().insert(name.to_owned());
    }

    /// Warns that the network has no `noun` called `id`.
    pub fn warn_lacking(self, noun: &str, id: &str) {
        self.warn(&format!("{noun}s that the network lacks"), id);
    }

    pub fn text(self, column: &str) -> Option<&'t str> {
        let at =
            self.table.spec.columns.iter().position(|&name| name == column).expect("a column of the table");
        self.table.row(self.position)[at]
    }

    pub fn required(self, column: &str) -> Result<&'t str> {
        self.filled(column, self.text(column))
    }

    /// Reading any row comes through here, so this is also where a cancel is noticed.
    pub fn filled<T>(self, column: &str, value: Option<T>) -> Result<T> {
        self.tables.control.check()?;
        value.ok_or_else(|| self.error(format_args!("{column} is empty")))
    }

    fn parse<T>(
        self,
        column: &str,
        why: impl Display,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        self.text(column).map(|text| parse(text).ok_or_else(|| self.bad(column, why))).transpose()
    }

    /// The number of a name that the table `defined_in` must have.
    pub fn reference(self, column: &str, names: &Names, defined_in: &str) -> Result<Option<u32>> {
        self.parse(column, format_args!("is not in {defined_in}"), |name| names.find(name)).map_err(|error| {
            match names.values() {
                [] => error.hint(format!("Add it to {defined_in}.")),
                known => error.hint(format!("Add it there, or choose from: {}.", list(known))),
            }
        })
    }

    pub fn required_reference(self, column: &str, names: &Names, defined_in: &str) -> Result<u32> {
        self.filled(column, self.reference(column, names, defined_in)?)
    }

    pub fn flag(self, column: &str) -> Result<bool> {
        Ok(self.parse(column, "is neither true nor false", |text| (text == "true").then_some(()))?.is_some())
    }

    pub fn integer(self, column: &str, range: RangeInclusive<i32>) -> Result<Option<i32>> {
        let why = format_args!("is not a whole number from {} to {}", range.start(), range.end());
        self.parse(column, why, |text| text.parse().ok().filter(|number| range.contains(number)))
    }

    /// A whole number of at least `least`.
    pub fn count(self, column: &str, least: u16) -> Result<Option<u32>> {
        Ok(self.integer(column, least.into()..=i32::MAX)?.map(i32::unsigned_abs))
    }

    /// A number from 0 to `most`, in millionths.
    pub fn millionths(self, column: &str, most: i64) -> Result<Option<i64>> {
        self.parse(column, format_args!("is not a number from 0 to {most}"), |text| {
            let number = Scaled::parse(text, 6).filter(|number| !number.negative)?;
            (number.size.saturating_add((!number.exact).into()) <= most * 1_000_000).then_some(number.size)
        })
    }

    /// Minutes, as the nearest number of seconds.
    pub fn minutes(self, column: &str) -> Result<Option<u32>> {
        Ok(self.millionths(column, MAX_MEASURE)?.map(|minutes| ((minutes * 60 + 500_000) / 1_000_000) as u32))
    }

    /// Kilometres, as the least whole number of metres that is not shorter.
    pub fn kilometers(self, column: &str) -> Result<Option<u32>> {
        Ok(self.millionths(column, MAX_MEASURE)?.map(|millimeters| ((millimeters + 999) / 1000) as u32))
    }

    /// An amount of money that may be negative.
    pub fn amount(self, column: &str, currency: &Currency) -> Result<Option<Money>> {
        self.text(column).map(|text| currency.amount(text).map_err(|why| self.bad(column, why))).transpose()
    }

    pub fn price(self, column: &str, currency: &Currency) -> Result<Option<Money>> {
        match self.amount(column, currency)? {
            Some(..0) => Err(self.bad(column, "is negative")),
            price => Ok(price),
        }
    }

    pub fn required_price(self, column: &str, currency: &Currency) -> Result<Money> {
        self.filled(column, self.price(column, currency)?)
    }

    /// Seconds after midnight.
    pub fn time(self, column: &str) -> Result<Option<u32>> {
        self.parse(column, "is not a time from 00:00:00 to 24:00:00", |text| {
            let parts: Vec<u8> = text.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
            let (hours, minutes, seconds) = match parts[..] {
                [hours, minutes @ 0..60] => (hours, minutes, 0),
                [hours, minutes @ 0..60, seconds @ 0..60] => (hours, minutes, seconds),
                _ => return None,
            };
            Some(u32::from(hours) * 3600 + u32::from(minutes) * 60 + u32::from(seconds))
                .filter(|&t| t <= 86_400)
        })
    }

    pub fn date(self, column: &str) -> Result<Date> {
        let date = |text: &str| text.parse().ok().filter(|date: &Date| date.year() > 0);
        self.filled(column, self.parse(column, "is not a date such as 2024-01-31", date)?)
    }
}
