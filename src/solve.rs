//! Solving a whole model, which a build without HiGHS refuses.

use crate::error::Result;
use crate::model::Model;
use crate::options::Options;
use crate::outcome::Outcome;

impl Model {
    /// Solves the model by branch-and-cut on the bundled HiGHS.
    ///
    /// # Errors
    /// If the library was built without HiGHS. Infeasibility and limits are outcomes, not errors.
    pub fn solve(&self, options: &Options) -> Result<Outcome> {
        #[cfg(feature = "highs")]
        return crate::search::solve(self, options);
        #[cfg(not(feature = "highs"))]
        {
            let _ = options;
            Err(crate::error::Error::NotBuiltIn("solving a model"))
        }
    }
}
