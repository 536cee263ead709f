//! A function's result rows. They go to a tuple store, which spills to disk past `work_mem`.

use std::collections::HashMap;
use std::marker::PhantomData;

use farebox_engine::Money;
use jiff::civil::{Date, DateTime};
use pgrx::pg_sys::{self, Datum, Oid};

use super::memory::{self, Scratch};
use super::{EPOCH, postgis, server, text};

/// How many distinct numerics a result keeps ready.
const REMEMBERED: usize = 4096;

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Null,
    Integer(i64),
    Float(f64),
    Text(&'a str),
    Texts(&'a [&'a str]),
    /// Minor units, and the currency's decimal places.
    Money(Money, u8),
    /// A `numeric` in its text form.
    Decimal(&'a str),
    Date(Date),
    Timestamp(DateTime),
    /// A `timestamptz` as the server counts it.
    Instant(i64),
    /// Little-endian WKB in WGS 84.
    Geometry(&'a [u8]),
}

impl<'a> Cell<'a> {
    pub fn count(count: usize) -> Self {
        Self::Integer(count as i64)
    }

    pub fn minutes(seconds: u32) -> Self {
        Self::Float(f64::from(seconds) / 60.0)
    }

    /// NULL for the empty text.
    pub fn text_or_null(text: &'a str) -> Self {
        if text.is_empty() { Self::Null } else { Self::Text(text) }
    }

    pub fn maybe<T>(value: Option<T>, cell: impl FnOnce(T) -> Self) -> Self {
        value.map_or(Self::Null, cell)
    }
}

pub struct Rows<'call> {
    store: *mut pg_sys::Tuplestorestate,
    description: pg_sys::TupleDesc,
    types: Vec<Oid>,
    datums: Vec<Datum>,
    nulls: Vec<bool>,
    scratch: Scratch,
    numerics: Numerics,
    count: usize,
    call: PhantomData<&'call ()>,
}

impl Rows<'_> {
    /// # Safety
    /// `info` is that of the running call.
    pub(super) unsafe fn new(info: pg_sys::FunctionCallInfo) -> Self {
        // SAFETY: the server refuses a caller that cannot take a table, and fills in the rest.
        let (store, description, types) = unsafe {
            pg_sys::InitMaterializedSRF(info, 0);
            let result = &*(*info).resultinfo.cast::<pg_sys::ReturnSetInfo>();
            let columns = 1..=(*result.setDesc).natts;
            (
                result.setResult,
                result.setDesc,
                columns.map(|i| pg_sys::SPI_gettypeid(result.setDesc, i)).collect(),
            )
        };
        Self {
            store,
            description,
            types,
            datums: Vec::new(),
            nulls: Vec::new(),
            scratch: Scratch::new(),
            numerics: Numerics {
                context: memory::current(),
                money: HashMap::new(),
                decimals: HashMap::new(),
            },
            count: 0,
            call: PhantomData,
        }
    }

    /// The number of the next row, from 1.
    pub fn seq(&self) -> Cell<'static> {
        Cell::count(self.count + 1)
    }

    pub fn push(&mut self, cells: &[Cell<'_>]) {
        assert_eq!(cells.len(), self.types.len(), "the library does not match the extension's SQL");
        server::check_interrupts();
        self.scratch.run(|| {
            self.nulls.clear();
            self.nulls.extend(cells.iter().map(|cell| matches!(cell, Cell::Null)));
            self.datums.clear();
            self.datums.extend(
                cells.iter().zip(&self.types).map(|(&cell, &oid)| datum(cell, oid, &mut self.numerics)),
            );
            // SAFETY: there is a datum of each column's type, and the store copies them.
            unsafe {
                pg_sys::tuplestore_putvalues(
                    self.store,
                    self.description,
                    self.datums.as_mut_ptr(),
                    self.nulls.as_mut_ptr(),
                );
            }
        });
        self.count += 1;
    }
}

fn datum(cell: Cell<'_>, oid: Oid, numerics: &mut Numerics) -> Datum {
    match (cell, oid) {
        (Cell::Null, _) => Datum::from(0),
        (Cell::Integer(value), pg_sys::INT4OID) => {
            i32::try_from(value).expect("an integer is out of range").into()
        }
        (Cell::Integer(value), pg_sys::INT8OID) | (Cell::Instant(value), pg_sys::TIMESTAMPTZOID) => {
            value.into()
        }
        (Cell::Float(value), pg_sys::FLOAT8OID) => value.to_bits().into(),
        (Cell::Text(value), pg_sys::TEXTOID) => text::datum(value),
        (Cell::Texts(values), pg_sys::TEXTARRAYOID) => {
            let mut datums: Vec<_> = values.iter().map(|value| text::datum(value)).collect();
            let (count, align) = (datums.len() as i32, pg_sys::TYPALIGN_INT as _);
            // SAFETY: the elements are texts, and these are that type's length and alignment.
            unsafe { pg_sys::construct_array(datums.as_mut_ptr(), count, pg_sys::TEXTOID, -1, false, align) }
                .into()
        }
        (Cell::Money(amount, decimals), pg_sys::NUMERICOID) => numerics.money(amount, decimals),
        (Cell::Decimal(value), pg_sys::NUMERICOID) => numerics.decimal(value),
        (Cell::Date(day), pg_sys::DATEOID) => (day.duration_since(EPOCH.date()).as_hours() / 24).into(),
        (Cell::Timestamp(time), pg_sys::TIMESTAMPOID) => {
            (time.duration_since(EPOCH).as_micros() as i64).into()
        }
        (Cell::Geometry(wkb), _) => postgis::geometry(wkb, oid),
        _ => panic!("the library does not match the extension's SQL"),
    }
}

/// A result has few distinct fares, so each is converted once, in the call's own memory context.
struct Numerics {
    context: pg_sys::MemoryContext,
    money: HashMap<(Money, u8), Datum>,
    decimals: HashMap<String, Datum>,
}

impl Numerics {
    fn money(&mut self, amount: Money, decimals: u8) -> Datum {
        // SAFETY: it takes any amount and any number of places.
        let make = || unsafe { pg_sys::int64_div_fast_to_numeric(amount, decimals.into()) }.into();
        if self.money.len() == REMEMBERED {
            return make();
        }
        *self.money.entry((amount, decimals)).or_insert_with(|| memory::within(self.context, make))
    }

    fn decimal(&mut self, value: &str) -> Datum {
        let make = || text::parse(value, pg_sys::NUMERICOID);
        match self.decimals.get(value) {
            Some(&known) => known,
            None if self.decimals.len() == REMEMBERED => make(),
            None => *self.decimals.entry(value.to_owned()).or_insert(memory::within(self.context, make)),
        }
    }
}
