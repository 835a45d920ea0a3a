//! How a solve ended.

use crate::error::Result;
use crate::handler::check_bound;
use crate::model::Model;
use crate::options::Options;
use crate::statistics::Statistics;

/// Why a solve stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The solution is within the gap of the bound.
    Optimal,
    /// There is no solution.
    Infeasible,
    /// There are solutions of ever better value.
    Unbounded,
    /// The time ran out.
    TimeLimit,
    /// The nodes ran out.
    NodeLimit,
    /// The caller asked it to stop.
    Interrupted,
    /// A part of the search could not be decided. The bound and the solution are still valid.
    NumericalTrouble,
    /// The process grew by more than the option `memory_limit`.
    MemoryLimit,
}

impl Status {
    /// The name in logs and JSON, such as `time_limit`.
    pub fn name(self) -> &'static str {
        self.c_name().to_str().unwrap_or_default()
    }

    pub(crate) fn c_name(self) -> &'static std::ffi::CStr {
        match self {
            Self::Optimal => c"optimal",
            Self::Infeasible => c"infeasible",
            Self::Unbounded => c"unbounded",
            Self::TimeLimit => c"time_limit",
            Self::NodeLimit => c"node_limit",
            Self::Interrupted => c"interrupted",
            Self::NumericalTrouble => c"numerical_trouble",
            Self::MemoryLimit => c"memory_limit",
        }
    }
}

/// The result of a solve. Values are in the model's own sense and include its constant.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// Why it stopped.
    pub status: Status,
    /// The value of `solution`.
    pub objective: Option<f64>,
    /// No solution is better than this.
    pub bound: Option<f64>,
    /// The bound after the root's cuts, before any branching.
    pub root_bound: Option<f64>,
    /// The nodes that were processed.
    pub nodes: u64,
    /// The wall time.
    pub seconds: f64,
    /// The best solution found.
    pub solution: Option<Vec<f64>>,
    /// That solution, and after it the next best if the option `solutions` asks for them.
    pub solutions: Vec<Vec<f64>>,
    /// The names of the variables, if the file has any. Entries of `solution` past them are auxiliary.
    pub names: Option<Vec<String>>,
    /// The cuts by family, and the work of the LPs.
    pub statistics: Statistics,
}

impl Outcome {
    /// Solves with the terms of the model's file: a debug solution may have just its variables, and the outcome has
    /// their names and satisfies its equalities.
    pub(crate) fn for_file(
        model: &Model,
        options: &Options,
        solve: impl FnOnce(&Options) -> Result<Self>,
    ) -> Result<Self> {
        let mut options = options.clone();
        if let Some(whole) = options.debug_solution().and_then(|known| model.with_auxiliaries(known)) {
            options.set_debug_solution(&whole);
        }
        // Completing a start needs HiGHS, and a file's initial values are only advice.
        if cfg!(feature = "highs") && options.start().is_none() {
            options.set_start(model.start_in_file());
        }
        let mut outcome = solve(&options)?;
        if let Some(solution) = &mut outcome.solution
            && model.settle(solution)?
        {
            let (value, sign) = (model.value(solution), model.sense.sign());
            let at_most_value = |bound: f64| sign * (sign * bound).min(sign * value);
            outcome.objective = Some(value);
            outcome.bound = outcome.bound.map(at_most_value);
            outcome.root_bound = outcome.root_bound.map(at_most_value);
        }
        Ok(Self {
            solutions: Vec::from_iter(outcome.solution.clone()),
            names: model.names().map(<[String]>::to_vec),
            ..outcome
        })
    }

    /// Fails if the bound passes the debug solution, which also covers what a host's own solver did.
    pub(crate) fn checked(self, model: &Model, options: &Options) -> Result<Self> {
        let beyond_all = (self.status == Status::Infeasible).then(|| model.sense.sign() * f64::INFINITY);
        if let Some((solution, bound)) = options.debug_solution().zip(self.bound.or(beyond_all)) {
            check_bound(model, solution, bound)?;
        }
        Ok(self)
    }

    pub(crate) fn without_values(status: Status, seconds: f64) -> Self {
        let (objective, bound, root_bound, nodes, solution, solutions, names, statistics) =
            Default::default();
        Self { status, objective, bound, root_bound, nodes, seconds, solution, solutions, names, statistics }
    }
}
