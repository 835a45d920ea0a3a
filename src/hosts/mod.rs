//! The solvers that run the handler. They translate and search, and hold no mathematics of the cones.

#[cfg(feature = "highs")]
mod highs;
mod outcome;
mod ray;
pub(crate) mod scip;

pub use outcome::{Outcome, Status};
pub use scip::ScipSolver;

use crate::error::Result;
use crate::model::Model;
use crate::options::Options;

impl Model {
    /// Solves the model by branch-and-cut on the bundled HiGHS.
    ///
    /// # Errors
    /// If the library was built without HiGHS. Infeasibility and limits are outcomes, not errors.
    pub fn solve(&self, options: &Options) -> Result<Outcome> {
        #[cfg(feature = "highs")]
        return highs::solve(self, options);
        #[cfg(not(feature = "highs"))]
        {
            let _ = options;
            Err(crate::Error::NotBuiltIn("solving a model"))
        }
    }
}
