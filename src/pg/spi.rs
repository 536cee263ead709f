//! Queries, with the caller's rights and the calling statement's snapshot.
//!
//! They run under the caller's `search_path`, which the functions behind a user's view may need.
//! So each qualifies every table, function, operator and type that is not an SQL keyword.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::c_char;

pub use farebox_store::Param;
use pgrx::pg_sys::{self, Datum, Oid, SPIPlanPtr};

use super::memory::Scratch;
use super::{Value, server, text};
use crate::error::{Error, Result};

thread_local! {
    static KEPT_PLANS: RefCell<HashMap<&'static str, SPIPlanPtr>> = RefCell::default();
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    columns: &'a [(Oid, i16)],
    datums: &'a [Datum],
    nulls: &'a [bool],
}

impl<'a> Row<'a> {
    /// `None` for NULL.
    pub fn get(self, column: usize) -> Option<Value<'a>> {
        let (oid, length) = self.columns[column];
        // SAFETY: the datum is of its column's type, and a row does not outlive its callback.
        (!self.nulls[column]).then(|| unsafe { Value::new(self.datums[column], oid, length) })
    }

    /// Empty for NULL.
    pub fn text(self, column: usize) -> String {
        self.get(column).map(Value::text).unwrap_or_default()
    }

    pub fn is_true(self, column: usize) -> bool {
        self.get(column).is_some_and(Value::boolean)
    }
}

/// The rows of a small query, which is planned once per connection.
pub fn select<T>(
    sql: &'static str,
    params: &[Param<'_>],
    mut read: impl FnMut(Row<'_>) -> T,
) -> Result<Vec<T>> {
    let mut connection = Connection::open(params);
    let plan = KEPT_PLANS.with_borrow(|plans| plans.get(sql).copied()).unwrap_or_else(|| {
        let plan = connection.prepare(sql, pg_sys::CURSOR_OPT_GENERIC_PLAN);
        // SAFETY: the plan is new. The server revalidates a kept plan whenever it is run.
        unsafe { pg_sys::SPI_keepplan(plan) };
        KEPT_PLANS.with_borrow_mut(|plans| plans.insert(sql, plan));
        plan
    });
    connection.execute(plan, true);
    let mut values = Vec::new();
    connection.drain(&mut |row| {
        values.push(read(row));
        Ok(())
    })?;
    Ok(values)
}

/// Visits the rows of a query of any size, holding only a few at a time.
pub fn scan(sql: &str, params: &[Param<'_>], mut visit: impl FnMut(Row<'_>) -> Result<()>) -> Result<()> {
    let mut connection = Connection::open(params);
    let plan = connection.prepare(sql, 0);
    // SAFETY: the plan takes these parameters. After an ERROR the server closes the cursor.
    unsafe {
        let (datums, nulls) = (connection.datums.as_mut_ptr(), connection.nulls.as_ptr());
        let cursor = pg_sys::SPI_cursor_open(std::ptr::null(), plan, datums, nulls, true);
        let outcome = loop {
            pg_sys::SPI_cursor_fetch(cursor, true, 256);
            match connection.drain(&mut visit) {
                Ok(1..) => {}
                finished => break finished,
            }
        };
        pg_sys::SPI_cursor_close(cursor);
        outcome.map(drop)
    }
}

/// Runs statements that write, for a VOLATILE function.
pub struct Writer;

impl farebox_store::Session for Writer {
    type Error = Error;

    fn run(&mut self, sql: &str, params: &[Param<'_>]) -> Result<Option<String>> {
        let mut connection = Connection::open(params);
        let plan = connection.prepare(sql, 0);
        connection.execute(plan, false);
        let mut value = None;
        connection.drain(&mut |row| {
            value = row.get(0).map(Value::text);
            Ok(())
        })?;
        Ok(value)
    }
}

struct Connection {
    types: Vec<Oid>,
    datums: Vec<Datum>,
    nulls: Vec<c_char>,
}

impl Connection {
    fn open(params: &[Param<'_>]) -> Self {
        // SAFETY: it is matched by `drop`, or by the server's clean-up after an ERROR.
        unsafe { pg_sys::SPI_connect() };
        let mut connection = Self { types: Vec::new(), datums: Vec::new(), nulls: Vec::new() };
        for param in params {
            let (oid, datum) = match *param {
                Param::Text(value) => (pg_sys::TEXTOID, value.map(text::datum)),
                Param::Bytes(bytes) => (pg_sys::BYTEAOID, Some(text::bytea(bytes))),
            };
            connection.types.push(oid);
            connection.datums.push(datum.unwrap_or(Datum::from(0)));
            connection.nulls.push(if datum.is_some() { b' ' } else { b'n' } as c_char);
        }
        connection
    }

    fn prepare(&mut self, sql: &str, options: u32) -> SPIPlanPtr {
        let count = self.types.len() as i32;
        // SAFETY: the list has a type for each parameter.
        let plan = unsafe {
            pg_sys::SPI_prepare_cursor(text::c_string(sql), count, self.types.as_mut_ptr(), options as i32)
        };
        assert!(!plan.is_null(), "could not plan {sql}");
        plan
    }

    fn execute(&mut self, plan: SPIPlanPtr, read_only: bool) {
        // SAFETY: the plan is live, and a query's text always comes with the same types.
        let status = unsafe {
            pg_sys::SPI_execute_plan(plan, self.datums.as_mut_ptr(), self.nulls.as_ptr(), read_only, 0)
        };
        assert_eq!(status, pg_sys::SPI_OK_SELECT as i32);
    }

    /// Visits and frees the rows that were just fetched, and counts them.
    fn drain(&mut self, visit: &mut dyn FnMut(Row<'_>) -> Result<()>) -> Result<usize> {
        // SAFETY: a SELECT or a fetch has just left its rows in `SPI_tuptable`. The table stays live
        // until it is freed here, even if `visit` runs queries of its own.
        unsafe {
            let table = pg_sys::SPI_tuptable;
            let (description, count) = ((*table).tupdesc, (*table).numvals as usize);
            let types = (1..=(*description).natts)
                .map(|i| pg_sys::getBaseType(pg_sys::SPI_gettypeid(description, i)));
            let columns: Vec<_> = types.map(|oid| (oid, pg_sys::get_typlen(oid))).collect();
            let (mut datums, mut nulls) = (vec![Datum::from(0); columns.len()], vec![true; columns.len()]);
            let mut scratch = Scratch::new();
            for index in 0..count {
                server::check_interrupts();
                pg_sys::heap_deform_tuple(
                    *(*table).vals.add(index),
                    description,
                    datums.as_mut_ptr(),
                    nulls.as_mut_ptr(),
                );
                scratch.run(|| visit(Row { columns: &columns, datums: &datums, nulls: &nulls }))?;
            }
            pg_sys::SPI_freetuptable(table);
            Ok(count)
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: it matches the connect in `open`.
            unsafe { pg_sys::SPI_finish() };
        }
    }
}

/// A name as it is written in a query.
pub fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
