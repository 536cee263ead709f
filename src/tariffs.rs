//! Tariffs, compiled from their rows once for each state of those rows.
//!
//! `sql/tariff_upkeep.sql` says why a tariff's revisions identify its rows in any snapshot.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use farebox_engine::Control;
use farebox_engine::tariff::{TABLES, Tariff, TariffRows};

use crate::cache::Cache;
use crate::error::{Error, Result, quoted};
use crate::networks::Mapped;
use crate::pg::{Value, report, spi};
use crate::workers;

/// Estimates of a row's memory, beside its text: as it is read, and in a compiled tariff.
const READ_ROW_BYTES: usize = 700;
const COMPILED_ROW_BYTES: usize = 100;

/// By name and revisions.
pub type Compiled = Cache<(String, String), Priced>;

#[derive(Clone)]
pub struct Priced {
    pub tariff: Arc<Tariff>,
    pub bytes: usize,
}

/// The last column says whether the current role reads every row. If not, a compiled tariff can
/// neither be taken from another role nor be left for one.
static STATE: LazyLock<String> = LazyLock::new(|| {
    let tables: Vec<_> =
        TABLES.iter().map(|table| format!("'farebox.{}'::pg_catalog.regclass", table.name)).collect();
    format!(
        "SELECT t.format, t.currency,
            (SELECT pg_catalog.array_agg(r.revision ORDER BY r.revision) FROM farebox.tariff_revisions r
             WHERE r.tariff OPERATOR(pg_catalog.=) t.name),
            (SELECT pg_catalog.bool_and(
                pg_catalog.has_table_privilege(c, 'SELECT') AND NOT pg_catalog.row_security_active(c)
             ) FROM pg_catalog.unnest(ARRAY[{}]::pg_catalog.oid[]) c)
        FROM farebox.tariffs t WHERE t.name OPERATOR(pg_catalog.=) $1",
        tables.join(", ")
    )
});

/// The tariff as the calling statement sees it. Its warnings are shown.
pub fn find(name: &str, mapped: &Mapped, control: &Control) -> Result<Arc<Tariff>> {
    let tariff = check(name, mapped, control)?;
    for warning in tariff.warnings() {
        report::warning(&format!("tariff {}: {warning}", quoted(name)), None);
    }
    Ok(tariff)
}

/// The same, in silence.
pub fn check(name: &str, mapped: &Mapped, control: &Control) -> Result<Arc<Tariff>> {
    let state = spi::select(&STATE, &[name.into()], |row| {
        let rows = TariffRows {
            format: row.text(0),
            currency: row.get(1).map(Value::text),
            tables: BTreeMap::new(),
        };
        (rows, row.get(2).filter(|_| row.is_true(3)).map(Value::text))
    })?;
    let Some((rows, revisions)) = state.into_iter().next() else {
        let known = spi::select("SELECT name FROM farebox.tariffs ORDER BY name", &[], |row| row.text(0))?;
        return Err(Error::undefined("tariff", name, &known));
    };
    let subject = format!("tariff {}", quoted(name));
    let compile = || compile(name, rows, mapped, control).map_err(|error| error.about(&subject));
    let Priced { tariff, .. } = match revisions {
        Some(revisions) => mapped.tariffs.get_or_make((name.to_owned(), revisions), compile),
        None => compile(),
    }?;
    Ok(tariff)
}

fn compile(name: &str, mut rows: TariffRows, mapped: &Mapped, control: &Control) -> Result<Priced> {
    report::debug(&format!("compiling tariff {}", quoted(name)));
    let (mut reservation, mut bytes, mut count) = (control.reserve(0)?, 0, 0);
    for table in TABLES {
        let columns: Vec<_> = table.columns.iter().map(|column| spi::identifier(column)).collect();
        let sql = format!(
            "SELECT {} FROM farebox.{} WHERE tariff OPERATOR(pg_catalog.=) $1",
            columns.join(", "),
            table.name
        );
        let mut read = Vec::new();
        spi::scan(&sql, &[name.into()], |row| {
            let values = table.columns.iter().enumerate();
            let row: BTreeMap<_, _> =
                values.filter_map(|(i, &column)| Some((column.to_owned(), row.get(i)?.text()))).collect();
            bytes += READ_ROW_BYTES + row.values().map(String::len).sum::<usize>();
            reservation.grow_to(bytes)?;
            read.push(row);
            Ok(())
        })?;
        count += read.len();
        if !read.is_empty() {
            rows.tables.insert(table.name.to_owned(), read);
        }
    }
    let network = &*mapped.network;
    let tariff = workers::serial(control, move || Tariff::with_control(&rows, network, control))?;
    Ok(Priced { tariff: Arc::new(tariff), bytes: count * COMPILED_ROW_BYTES })
}
