//! An aggregate's state, as a list of plain records in its first argument.
//!
//! PostgreSQL owns, counts and frees the memory, so running out of it is an ordinary error.

use std::ptr::null_mut;

use bytemuck::Pod;
use pgrx::PgMemoryContexts;
use pgrx::pg_sys::{self, Datum, StringInfo};

use super::Call;

impl Call {
    /// SQL cannot write a value of type `internal`, so one that is not NULL was made by `append`.
    fn buffer(&self) -> Option<StringInfo> {
        let state = self.arg(0)?;
        assert_eq!(state.oid, pg_sys::INTERNALOID);
        Some(state.datum.cast_mut_ptr())
    }

    /// Makes the state, with `record` added, the result of a transition function.
    pub fn append<T: Pod>(&mut self, record: Option<T>) {
        let bytes = record.as_ref().map_or(&[][..], bytemuck::bytes_of);
        // SAFETY: the buffer is made in, and grows in, a context that lasts as long as the aggregate.
        unsafe {
            let buffer = self.buffer().unwrap_or_else(|| {
                let mut context = null_mut();
                assert_ne!(pg_sys::AggCheckCallContext(self.info, &mut context), 0);
                PgMemoryContexts::For(context).switch_to(|_| pg_sys::makeStringInfo())
            });
            pg_sys::appendBinaryStringInfo(buffer, bytes.as_ptr().cast(), bytes.len() as i32);
            self.result = buffer.into();
        }
    }

    /// The records so far. A window may append more after they have been reordered.
    pub fn records<T: Pod>(&mut self) -> &mut [T] {
        let Some(buffer) = self.buffer() else { return &mut [] };
        // SAFETY: the buffer holds `len` bytes, and nothing else uses it during this call.
        bytemuck::cast_slice_mut(unsafe {
            std::slice::from_raw_parts_mut((*buffer).data.cast::<u8>(), (*buffer).len as usize)
        })
    }

    /// Sets the result of a final function.
    pub fn set_float(&mut self, number: Option<f64>) {
        assert_eq!(self.result_type, pg_sys::FLOAT8OID);
        self.result = Datum::from(number.unwrap_or_default().to_bits());
        // SAFETY: `info` is this call's.
        unsafe { (*self.info).isnull = number.is_none() };
    }
}
