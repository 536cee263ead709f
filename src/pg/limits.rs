//! The session's settings. None of them changes a result.

use std::time::Duration;

use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting};

static MAX_THREADS: GucSetting<i32> = GucSetting::<i32>::new(0);
static MAX_MEMORY_KB: GucSetting<i32> = GucSetting::<i32>::new(2 << 20);
static PROGRESS_INTERVAL_MS: GucSetting<i32> = GucSetting::<i32>::new(5_000);

pub fn define() {
    GucRegistry::define_int_guc(
        c"farebox.max_threads",
        c"The most threads that one call may use.",
        c"0 is one for each processor.",
        &MAX_THREADS,
        0,
        256,
        GucContext::Userset,
        GucFlags::default(),
    );
    GucRegistry::define_int_guc(
        c"farebox.max_memory",
        c"The most memory that one call may use.",
        c"The network, which all connections share, is not counted.",
        &MAX_MEMORY_KB,
        64,
        i32::MAX,
        GucContext::Userset,
        GucFlags::UNIT_KB,
    );
    GucRegistry::define_int_guc(
        c"farebox.progress_interval",
        c"The least time between a long call's notices of progress.",
        c"0 turns them off.",
        &PROGRESS_INTERVAL_MS,
        0,
        i32::MAX,
        GucContext::Userset,
        GucFlags::UNIT_MS,
    );
    // SAFETY: the name is copied. From here on a misspelt setting is an error.
    unsafe { pgrx::pg_sys::MarkGUCPrefixReserved(c"farebox".as_ptr()) };
}

pub fn max_threads() -> usize {
    thread_local! {
        // Asking reads several files, which is too slow for every call.
        static PROCESSORS: usize = std::thread::available_parallelism().map_or(1, usize::from);
    }
    match MAX_THREADS.get() {
        0 => PROCESSORS.with(|count| *count),
        threads => threads as usize,
    }
}

pub fn max_memory() -> usize {
    (MAX_MEMORY_KB.get() as usize).saturating_mul(1024)
}

pub fn progress_interval() -> Option<Duration> {
    Some(Duration::from_millis(PROGRESS_INTERVAL_MS.get() as u64)).filter(|interval| !interval.is_zero())
}
