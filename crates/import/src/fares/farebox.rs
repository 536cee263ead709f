//! Farebox rules: one file for each table, column for column.

use farebox_engine::tariff::TABLES;
use farebox_engine::{Currency, Result};

use super::collector::{Collector, values};
use crate::notes::Notes;
use crate::table::Source;

/// The file that holds the currency.
const TARIFF: &str = "tariff";

/// These files are written by hand, so a bad row is an error and is never skipped.
pub(super) fn read(source: &Source, notes: &mut Notes) -> Result<Collector> {
    let mut collector = Collector::new("farebox");
    let specs: Vec<_> = TABLES.iter().filter(|spec| spec.format() == "farebox").collect();
    for &spec in &specs {
        let required: &[&str] = match spec.name {
            "prices" => &["fare", "price"],
            "caps" => &["cap"],
            _ => &spec.columns[..1],
        };
        let Some(mut table) = source.table(spec.name, required)? else { continue };
        for name in
            table.header().iter().filter(|name| !name.is_empty() && !spec.columns.contains(&name.as_str()))
        {
            let message =
                format_args!("column \"{name}\" is ignored; the known ones are {}", spec.columns.join(", "));
            notes.info("unknown_column", table.place(), message);
        }
        while let Some(row) = table.next_row()? {
            // Taken as a fare, a spreadsheet's sum would match every ride.
            let name = row.text(row.column(required[0])).to_lowercase();
            if spec.name == "prices"
                && matches!(name.trim_end_matches(':'), "total" | "totals" | "grand total" | "sum")
            {
                return Err(row
                    .error("the row looks like a spreadsheet's total")
                    .hint("Delete it, or rename the fare."));
            }
            collector.add(spec, values(row, spec)?, row.place(), notes)?;
        }
    }
    for name in
        source.table_names().filter(|&name| name != TARIFF && specs.iter().all(|spec| spec.name != name))
    {
        notes.info(
            "unknown_file",
            source.place(name),
            "the file is not part of Farebox rules, and is ignored",
        );
    }
    collector.rows.currency = currency(source)?;
    Ok(collector)
}

fn currency(source: &Source) -> Result<Option<String>> {
    let Some(mut table) = source.table(TARIFF, &["currency"])? else { return Ok(None) };
    let column = table.column("currency");
    let mut found: Option<String> = None;
    while let Some(row) = table.next_row()? {
        let Some(code) = row.optional(column) else { continue };
        let code = Currency::from_code(code)
            .ok_or_else(|| row.bad_field("bad_value", column, "is not an ISO 4217 code such as USD"))?
            .code;
        if let Some(first) = found.as_ref().filter(|&first| *first != code) {
            return Err(
                row.error(format_args!("a tariff has one currency, and this one has {first} and {code}"))
            );
        }
        found = Some(code);
    }
    Ok(found)
}
