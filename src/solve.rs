//! Solving a whole model, which a build without HiGHS refuses.

use crate::errand::Errand;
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
        Outcome::for_file(self, options, |options| self.search(options, Errand::default()))
    }

    /// The solution that the options' start stands for, if it stands for one.
    pub(crate) fn first_solution(&self, options: &Options) -> Result<Option<Vec<f64>>> {
        #[cfg(feature = "highs")]
        return crate::search::first_solution(self, options, std::time::Instant::now());
        #[cfg(not(feature = "highs"))]
        options.start().map_or(Ok(None), |_| Err(crate::error::Error::NotBuiltIn("completing a start")))
    }

    pub(crate) fn search(&self, options: &Options, errand: Errand) -> Result<Outcome> {
        #[cfg(feature = "highs")]
        return crate::search::solve(self, options, errand);
        #[cfg(not(feature = "highs"))]
        {
            let _ = (options, errand);
            Err(crate::error::Error::NotBuiltIn("solving a model"))
        }
    }
}
