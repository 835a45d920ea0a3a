//! Passes the host solver's time limit and interrupt to long computations inside the handler.

use std::sync::Arc;
use std::time::{Duration, Instant};

/// A condition that a long computation polls between iterations. Once it is true, the computation ends early with a
/// weaker but valid result. The default is never true.
#[derive(Clone, Default)]
pub(crate) struct Stop(Option<Arc<dyn Fn() -> bool + Send + Sync>>);

impl std::fmt::Debug for Stop {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Stop").finish_non_exhaustive()
    }
}

impl Stop {
    pub fn when(is_due: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(is_due)))
    }

    pub fn is_due(&self) -> bool {
        self.0.as_ref().is_some_and(|is_due| is_due())
    }

    /// This stop condition, but ignored until `grace` has passed from now.
    pub fn not_before(self, grace: Duration) -> Self {
        let start = Instant::now();
        Self::when(move || start.elapsed() >= grace && self.is_due())
    }
}
