//! How a host's time limit and interrupt reach the long steps inside the handler.

use std::sync::Arc;
use std::time::{Duration, Instant};

/// Asked between the iterations of a long step, which ends early with a weaker but valid result. The default never
/// stops anything.
#[derive(Clone, Default)]
pub(crate) struct Stop(Option<Arc<dyn Fn() -> bool + Send + Sync>>);

impl Stop {
    pub fn when(is_due: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(is_due)))
    }

    pub fn is_due(&self) -> bool {
        self.0.as_ref().is_some_and(|is_due| is_due())
    }

    /// The same, but not before this much time has passed.
    pub fn not_before(self, grace: Duration) -> Self {
        let start = Instant::now();
        Self::when(move || start.elapsed() >= grace && self.is_due())
    }
}
