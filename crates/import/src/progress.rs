//! How a build tells its caller what it is doing.

use std::sync::Arc;

/// A stage of the work, and how far it has come.
#[derive(Debug, Clone, Copy)]
pub struct Step<'a> {
    pub label: &'a str,
    pub done: u64,
    /// 0 where the amount of work is not known.
    pub total: u64,
}

type Listener = dyn Fn(Step<'_>) + Send + Sync;

/// The default tells nobody.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<Listener>>);

impl Progress {
    pub fn new(listener: impl Fn(Step<'_>) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(listener)))
    }

    pub fn report(&self, label: &str, done: u64, total: u64) {
        if let Some(listener) = &self.0 {
            listener(Step { label, done, total });
        }
    }

    /// Begins a stage of unknown length.
    pub fn stage(&self, label: &str) {
        self.report(label, 0, 0);
    }
}
