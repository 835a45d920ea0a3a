//! Solving a whole model, which a build without HiGHS refuses.

use crate::error::Result;
use crate::model::Model;
use crate::options::Options;
use crate::outcome::Outcome;
use crate::request::Request;

impl Model {
    /// Solves the model by polycut's own branch-and-cut.
    ///
    /// ```
    /// use polycut::{Affine, Column, Cone, Model, Options, Status};
    ///
    /// // Pick at most two of three projects, for the most gain less its standard deviation z.
    /// let mut model = Model::default();
    /// let z = model.add_column(Column::continuous(1.0, 0.0, f64::INFINITY))?;
    /// let (mut risk, mut chosen) = (Cone::ordinary(Affine::column(z)), Vec::new());
    /// for (gain, variance) in [(6.0, 9.0), (7.0, 16.0), (9.0, 64.0)] {
    ///     let x = model.add_column(Column::binary(-gain))?;
    ///     risk.add_linear(&Affine::term(x, variance));
    ///     chosen.push((x, 1.0));
    /// }
    /// model.add_cone(risk)?;
    /// model.add_row(0.0, Affine::new(chosen, 0.0), 2.0)?;
    ///
    /// let outcome = model.solve(Options::default().set("time_limit", "10")?)?;
    /// assert_eq!(outcome.status, Status::Optimal);
    /// assert!((outcome.objective.unwrap() - (5.0 - 13.0)).abs() < 1e-6);
    /// # Ok::<(), polycut::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the library was built without HiGHS. Infeasibility and limits are outcomes, not errors.
    pub fn solve(&self, options: &Options) -> Result<Outcome> {
        Outcome::for_file(self, options, |options| self.search(options, Request::default()))
    }

    /// The solution that the options' start stands for, if it stands for one.
    pub(crate) fn first_solution(&self, options: &Options) -> Result<Option<Vec<f64>>> {
        #[cfg(feature = "highs")]
        return crate::search::first_solution(self, options, std::time::Instant::now());
        #[cfg(not(feature = "highs"))]
        options.start().map_or(Ok(None), |_| Err(crate::error::Error::NotBuiltIn("completing a start")))
    }

    pub(crate) fn search(&self, options: &Options, request: Request) -> Result<Outcome> {
        self.log_raised_eigenvalues(options);
        #[cfg(feature = "highs")]
        return crate::search::solve(self, options, request);
        #[cfg(not(feature = "highs"))]
        {
            let _ = (options, request);
            Err(crate::error::Error::NotBuiltIn("solving a model"))
        }
    }
}
