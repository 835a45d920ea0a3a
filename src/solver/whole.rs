//! Solving a whole model, which a build without HiGHS refuses.

use std::borrow::Cow;
use std::time::Instant;

use super::ranking::add_next_best;
use crate::cone::{Column, unless_faulted};
use crate::enumeration::{Enumerated, enumerate};
use crate::error::{Error, Result, require};
use crate::model::{Checker, Model};
use crate::options::Options;
use crate::outcome::Outcome;
use crate::relax::row_duals;
use crate::request::{Client, Request};
use crate::stop::Stop;
use crate::tolerance::NOISE;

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
        self.solve_from(options, &[])
    }

    /// `earlier` has solutions of similar models, the latest first.
    pub(super) fn solve_from(&self, options: &Options, earlier: &[Vec<f64>]) -> Result<Outcome> {
        let (settings, start) = (&options.settings, Instant::now());
        require!(
            settings.solutions == 1 || settings.parts == 1,
            "several solutions need the whole tree, and not one of its parts"
        );
        let mut listener = Listener { model: self, options, last: None };
        let mut outcome = Outcome::for_file(self, options, |options| {
            let cutoff = Some(settings.cutoff).filter(|cutoff| cutoff.is_finite());
            let mut first = match enumerate(self, options, cutoff) {
                Enumerated::Solved(outcome) if cfg!(feature = "highs") => return Ok(outcome),
                Enumerated::Solved(_) => None,
                Enumerated::Open(best) => best,
            };
            let mut options = Cow::Borrowed(options);
            if let Some(latest) = earlier.first().filter(|_| first.is_none() && options.start().is_none()) {
                let (checker, sign) = (Checker::strict(self), self.sense.sign());
                let is_exact = |it: &Vec<f64>| self.gain_from_violations(it) <= NOISE * self.value(it).abs();
                let solutions =
                    earlier.iter().filter_map(|it| checker.cleaned(self, it.clone())).filter(is_exact);
                first = solutions.min_by(|a, b| (sign * self.value(a)).total_cmp(&(sign * self.value(b))));
                // Its integers may still be good ones.
                if first.is_none() && self.columns.iter().any(|it| it.integer) {
                    let known =
                        |(column, value): (&Column, &f64)| if column.integer { *value } else { f64::NAN };
                    options.to_mut().set_start(&Vec::from_iter(self.columns.iter().zip(latest).map(known)));
                }
            }
            self.search(
                &options,
                Request { cutoff, first, client: Some(&mut listener), ..Request::default() },
            )
        })?;
        if settings.solutions > 1 {
            add_next_best(self, options, &mut outcome, start, Self::solve)?;
        }
        outcome.solution.iter().try_for_each(|best| listener.offer(best).map(drop))?;
        Ok(outcome)
    }

    /// For each row, by how much the best objective changes with a unit of its active side, where the integers are fixed as in
    /// a solution.
    ///
    /// # Errors
    /// If the point is no solution, or no multipliers are found, as where they do not exist.
    pub fn duals(&self, solution: &[f64]) -> Result<Vec<f64>> {
        self.require_solution("the point", solution)?;
        let cause = || Error::Unsupported("no multipliers were found for these integers".into());
        unless_faulted(row_duals(self, solution, &Stop::default()))?.ok_or_else(cause)
    }

    /// The solution that the options' start stands for, if it stands for one.
    pub(crate) fn first_solution(&self, options: &Options) -> Result<Option<Vec<f64>>> {
        #[cfg(feature = "highs")]
        return crate::search::first_solution(self, options, Instant::now());
        #[cfg(not(feature = "highs"))]
        options.start().map_or(Ok(None), |_| Err(Error::NotBuiltIn("completing a start")))
    }

    pub(crate) fn search(&self, options: &Options, request: Request) -> Result<Outcome> {
        self.log_raised_eigenvalues(options);
        #[cfg(feature = "highs")]
        return crate::search::solve(self, options, request);
        #[cfg(not(feature = "highs"))]
        {
            let _ = (options, request);
            Err(Error::NotBuiltIn("solving a model"))
        }
    }
}

/// Tells the options' callback of each better solution.
struct Listener<'a> {
    model: &'a Model,
    options: &'a Options,
    last: Option<f64>,
}

impl Client for Listener<'_> {
    fn offer(&mut self, solution: &[f64]) -> Result<bool> {
        if let Some(callback) = &self.options.on_solution {
            let (solution, sign) = (self.model.settled(solution), self.model.sense.sign());
            let value = self.model.value(&solution);
            if self.last.is_none_or(|last| sign * value < sign * last) {
                self.last = Some(value);
                callback(&solution, value);
            }
        }
        Ok(true)
    }
}
