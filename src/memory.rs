//! What one solve leaves for the next. Any model may use it: a diagonal is proved again, and gains only guide the branching.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use faer::Mat;
use rustc_hash::FxHashMap;

/// The diagonal of a correlation matrix, and the rows of a factor of the rest.
pub(crate) type Split = Option<Arc<(Vec<f64>, Mat<f64>)>>;

#[derive(Debug, Default)]
pub(crate) struct Memory {
    /// By a hash of the matrix, with whether the current solve has used it.
    splits: Mutex<FxHashMap<u64, (Split, bool)>>,
    /// The name of the node solver, and for each column of the model the gain of a unit of branching down and up.
    gains: Mutex<(&'static str, FxHashMap<usize, [f64; 2]>)>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Memory {
    pub fn split(&self, key: u64) -> Option<Split> {
        let mut splits = locked(&self.splits);
        let (split, is_used) = splits.get_mut(&key)?;
        *is_used = true;
        Some(split.clone())
    }

    pub fn keep_split(&self, key: u64, split: Split) {
        locked(&self.splits).insert(key, (split, true));
    }

    /// Forgets the matrices that the last solve did not have.
    pub fn end_solve(&self) {
        locked(&self.splits).retain(|_, (_, is_used)| std::mem::take(is_used));
    }

    /// The gains that this node solver has left. Another's are in other units, and are dropped.
    pub fn with_gains<T>(
        &self,
        solver: &'static str,
        task: impl FnOnce(&mut FxHashMap<usize, [f64; 2]>) -> T,
    ) -> T {
        let mut gains = locked(&self.gains);
        if std::mem::replace(&mut gains.0, solver) != solver {
            gains.1.clear();
        }
        task(&mut gains.1)
    }
}
