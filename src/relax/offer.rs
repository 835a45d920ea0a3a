//! What a node solver that needs no cuts is asked about a model, and what it answers.

use std::sync::Arc;

use super::relaxation::Relaxation;
use crate::cone::{ConeStructure, Row};
use crate::detect::{Analysis, Problem};
use crate::model::Model;
use crate::options::{Options, Settings};
use crate::presolve::ScaledModel;
use crate::stop::Stop;

const NAMED_COLUMNS: usize = 4;

pub(crate) struct Subject<'a> {
    /// The solver works on `problem.copies`.
    pub problem: &'a Arc<Problem>,
    pub cones: Vec<&'a ConeStructure>,
    pub settings: &'a Settings,
    pub stop: &'a Stop,
}

impl<'a> Subject<'a> {
    pub fn of(analysis: &'a Analysis, options: &'a Options) -> Self {
        let cones = analysis.cones.iter().map(|cone| &cone.structure).collect();
        Self { problem: &analysis.problem, cones, settings: &options.settings, stop: &options.stop }
    }
}

/// Why a node solver does not apply, or is likely to be slow.
#[derive(Debug, Clone, Default)]
pub(crate) struct Refusal {
    pub reason: String,
    /// The columns of the row that is the cause, or else the one column.
    pub columns: Vec<usize>,
    pub is_row: bool,
}

impl From<&str> for Refusal {
    fn from(reason: &str) -> Self {
        Self { reason: reason.into(), ..Self::default() }
    }
}

impl Refusal {
    pub fn of_row(reason: String, columns: impl Iterator<Item = usize>) -> Self {
        Self { reason, columns: columns.collect(), is_row: true }
    }

    /// With the cause as the caller knows it. Presolve keeps no numbers of rows, so it is the shortest with those columns.
    pub fn in_words(&self, written: &Model, reduced: &ScaledModel) -> String {
        let origins: Vec<usize> = reduced.origins().collect();
        let columns: Vec<usize> =
            self.columns.iter().filter_map(|&column| origins.get(column).copied()).collect();
        let name = |&column: &usize| match written.names().and_then(|names| names.get(column)) {
            Some(name) => format!("{name:?}"),
            None => column.to_string(),
        };
        let mut names: Vec<String> = columns.iter().take(NAMED_COLUMNS).map(name).collect();
        names.extend(
            (columns.len() > NAMED_COLUMNS).then(|| format!("{} more", columns.len() - NAMED_COLUMNS)),
        );
        let has_all = |row: &&Row| self.is_row && columns.iter().all(|&it| row.form.coefficient(it) != 0.0);
        let row = written
            .rows
            .iter()
            .enumerate()
            .filter(|it| has_all(&it.1))
            .min_by_key(|it| it.1.form.terms.len());
        match (row, names.join(", ")) {
            _ if columns.is_empty() => self.reason.clone(),
            (Some((row, _)), names) => format!("{}; see row {row}, with the columns {names}", self.reason),
            (None, names) if self.is_row => format!("{}; see the row with the columns {names}", self.reason),
            (None, names) => format!("{}; see column {names}", self.reason),
        }
    }
}

pub(crate) type OwnSolver = Box<dyn Relaxation + Sync>;
type Factory = dyn Fn(&Stop) -> OwnSolver + Send + Sync;

/// A node solver that applies to a model.
#[derive(Clone)]
pub(crate) struct Offer {
    /// Why another is likely to be faster.
    pub drawback: Option<Refusal>,
    /// Whether it is still better than LPs, in spite of its drawback.
    pub is_reserve: bool,
    /// The value of the option `relaxation` that stands for it.
    pub option: &'static str,
    pub(super) make: Arc<Factory>,
}

impl Offer {
    pub fn new<T: Relaxation + Sync + 'static>(
        drawback: Option<Refusal>,
        make: impl Fn(&Stop) -> T + Send + Sync + 'static,
    ) -> Self {
        Self { drawback, is_reserve: false, option: "", make: Arc::new(move |stop| Box::new(make(stop))) }
    }

    /// The solver of one thread.
    pub fn solver(&self, stop: &Stop) -> OwnSolver {
        (self.make)(stop)
    }
}
