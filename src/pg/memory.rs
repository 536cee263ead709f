//! Giving memory back: the server's after each row, and Rust's after a long call.

use std::time::{Duration, Instant};

use pgrx::pg_sys::{self, MemoryContext};

/// A memory context for what the server allocates while one row is handled.
pub struct Scratch(MemoryContext);

impl Scratch {
    /// It must be dropped before the current context is.
    pub fn new() -> Self {
        // SAFETY: the current context is live, and the name is static.
        Self(unsafe {
            pg_sys::AllocSetContextCreateInternal(
                pg_sys::CurrentMemoryContext,
                c"farebox".as_ptr(),
                0,
                8 << 10,
                1 << 20,
            )
        })
    }

    /// Runs `work`, then frees all that the server allocated for it.
    pub fn run<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let value = within(self.0, work);
        // SAFETY: the context is live and not current.
        unsafe { pg_sys::MemoryContextReset(self.0) };
        value
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // After an ERROR the server's own clean-up frees it with its parent.
        if !std::thread::panicking() {
            // SAFETY: the context is live and not current.
            unsafe { pg_sys::MemoryContextDelete(self.0) };
        }
    }
}

pub fn current() -> MemoryContext {
    // SAFETY: only the backend's thread reads or writes it.
    unsafe { pg_sys::CurrentMemoryContext }
}

/// Runs `work` with a live `context` as the current one.
pub fn within<T>(context: MemoryContext, work: impl FnOnce() -> T) -> T {
    struct Restore(MemoryContext);

    impl Drop for Restore {
        fn drop(&mut self) {
            // SAFETY: as in `current`.
            unsafe { pg_sys::CurrentMemoryContext = self.0 };
        }
    }

    let _restore = Restore(current());
    // SAFETY: as in `current`.
    unsafe { pg_sys::CurrentMemoryContext = context };
    work()
}

/// glibc keeps what is freed, so an idle connection would stay as large as its largest call.
pub struct Trim(Instant);

impl Trim {
    /// A shorter call has used little, and trimming would slow the next one.
    pub fn after_long_call() -> Self {
        Self(Instant::now() + Duration::from_millis(200))
    }
}

impl Drop for Trim {
    fn drop(&mut self) {
        if Instant::now() > self.0 {
            #[cfg(target_env = "gnu")]
            // SAFETY: it only releases pages that hold no allocation.
            unsafe {
                libc::malloc_trim(0)
            };
        }
    }
}
