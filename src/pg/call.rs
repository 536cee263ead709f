//! The way in from PostgreSQL: exported symbols, and a call's arguments and result.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, Oid};

use super::report::Report;
use super::{Rows, Value, memory, text};
use crate::error::{Error, Result};

/// Exports each `fn(&mut Call) -> Result<()>` under the symbol that its SQL declaration names.
macro_rules! export {
    ($($symbol:ident => $function:path,)*) => {$(
        const _: () = {
            use pgrx::pg_sys::{Datum, FunctionCallInfo, Pg_finfo_record};

            #[unsafe(export_name = concat!("pg_finfo_", stringify!($symbol)))]
            extern "C" fn convention() -> &'static Pg_finfo_record {
                &Pg_finfo_record { api_version: 1 }
            }

            #[unsafe(export_name = stringify!($symbol))]
            unsafe extern "C-unwind" fn entry(info: FunctionCallInfo) -> Datum {
                let function = $function;
                // SAFETY: only the function manager calls this symbol.
                unsafe { $crate::pg::call::enter(info, function) }
            }
        };
    )*};
}
pub(crate) use export;

/// Runs `function`, and raises its error or its panic as an ERROR.
///
/// # Safety
/// `info` comes straight from the function manager, with no Rust frame between that needs dropping.
pub unsafe fn enter(info: FunctionCallInfo, function: fn(&mut Call) -> Result<()>) -> Datum {
    // SAFETY: the caller's promise. Every Rust value is dropped before the report jumps out.
    unsafe {
        let outcome = pg_sys::panic::pgrx_extern_c_guard(|| {
            let _trim = memory::Trim::after_long_call();
            let (mut types, mut count) = (null_mut(), 0);
            let result_type = pg_sys::get_func_signature((*(*info).flinfo).fn_oid, &mut types, &mut count);
            let types = std::slice::from_raw_parts(types, count as usize).to_vec();
            let mut call = Call { info, types, result_type, result: Datum::from(0) };
            function(&mut call).map(|()| call.result).map_err(|error| Report::of(&error))
        });
        outcome.unwrap_or_else(|report| {
            report.emit();
            unreachable!("an ERROR does not return")
        })
    }
}

pub struct Call {
    pub(super) info: FunctionCallInfo,
    types: Vec<Oid>,
    pub(super) result_type: Oid,
    pub(super) result: Datum,
}

impl Call {
    /// `None` for NULL.
    pub fn arg(&self, position: usize) -> Option<Value<'_>> {
        let oid = self.types[position];
        // SAFETY: the call has an argument of each declared type, which lives as long as it does.
        unsafe {
            let arg = (*self.info).args.as_slice(self.types.len())[position];
            (!arg.isnull).then(|| Value::new(arg.value, oid, pg_sys::get_typlen(oid)))
        }
    }

    pub fn required(&self, position: usize, name: &str) -> Result<Value<'_>> {
        self.arg(position).ok_or_else(|| Error::null(name))
    }

    pub fn text(&self, position: usize) -> Option<String> {
        self.arg(position).map(Value::text)
    }

    /// Starts the result of a function that returns a table.
    pub fn rows(&self) -> Rows<'_> {
        // SAFETY: `info` is this call's, and the result does not outlive it.
        unsafe { Rows::new(self.info) }
    }

    /// Sets the result of a function that returns one value, from its text form.
    pub fn set_result(&mut self, text: &str) {
        self.result = text::parse(text, self.result_type);
    }
}
