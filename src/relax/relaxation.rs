//! The trait through which the search bounds a node, and what passes through it.

use std::sync::Arc;

use crate::cone::{Bounds, Family, RowView};
use crate::stop::Stop;

/// What is the same at every node: minimise `costs` subject to `rows`. Bounds and cuts come with each node.
pub(crate) struct NodeProgram {
    /// By column, with the extra ones.
    pub costs: Vec<f64>,
    /// The model's rows and the formulation's.
    pub rows: Vec<Arc<Cut>>,
    pub stop: Stop,
}

/// What a relaxation has done so far.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Effort {
    pub solves: u64,
    pub pivots: u64,
    /// An estimate of the time spent, in nonzeros visited. Unlike a clock, it is the same in every run.
    pub work: f64,
}

/// Solves the nodes of one thread. The search loads a node, and then solves it and adds cuts in turn.
pub(crate) trait Relaxation: Send {
    /// Starts on a node from the state of an earlier one, with further cuts. Until the next load, bounds only narrow.
    fn load(&mut self, bounds: Bounds, warm: &WarmStart, fresh: &[Arc<Cut>]);

    /// Whether so many columns were fixed since the last load that loading again would be faster.
    fn should_reload(&self, bounds: Bounds) -> bool;

    fn add(&mut self, cuts: &[Arc<Cut>]);

    /// May remove the cuts that have been slack for this many solves.
    fn purge(&mut self, age: u8);

    /// Solves until the optimum, the cutoff or a number of pivots. A bound must be proven, whatever the tolerances.
    fn solve(&mut self, bounds: Bounds, cutoff: f64, pivots: Option<i32>) -> Solved;

    /// The state after the last solve, without the cuts that have been slack for this many.
    fn warm_start(&mut self, age: u8) -> WarmStart;

    /// The point of the last solve, with the extra columns.
    fn point(&self) -> &[f64];

    /// Makes `point` return another point until the next solve or load.
    fn set_point(&mut self, point: &[f64]);

    /// Those that prove the last bound: moving a column from its cheaper bound raises it by at least this much a unit.
    fn reduced_costs(&self) -> &[f64];

    fn effort(&self) -> Effort;
}

/// A row that nodes share.
#[derive(Debug)]
pub(crate) struct Cut {
    columns: Box<[u32]>,
    values: Box<[f64]>,
    pub(super) lower: f64,
    pub(super) upper: f64,
}

impl Cut {
    pub fn new(row: RowView) -> Arc<Self> {
        Arc::new(Self {
            columns: row.columns.into(),
            values: row.values.into(),
            lower: row.lower,
            upper: row.upper,
        })
    }

    pub fn bytes(&self) -> usize {
        96 + 12 * self.columns.len()
    }

    pub fn view(&self) -> RowView<'_> {
        let Self { columns, values, lower, upper } = self;
        RowView { columns, values, lower: *lower, upper: *upper, local: false, family: Family::Formulation }
    }
}

/// The cuts and the basis of an LP, from which its children start.
#[derive(Debug, Default)]
pub(crate) struct WarmStart {
    /// Those that are not at their lower bound.
    pub(super) columns: Vec<(u32, u8)>,
    /// The program's rows that are not basic, in order.
    pub(super) rows: Vec<(u32, u8)>,
    /// Each with its basis status and its age.
    pub(super) cuts: Vec<(Arc<Cut>, u8, u8)>,
}

impl WarmStart {
    pub fn cuts(&self) -> impl Iterator<Item = &Arc<Cut>> {
        self.cuts.iter().map(|cut| &cut.0)
    }

    /// The memory that it keeps alive, counting a shared cut by its share.
    pub fn bytes(&self) -> usize {
        let shares =
            self.cuts().map(|cut| 16 + cut.bytes() / Arc::strong_count(cut).saturating_sub(2).max(1));
        8 * (self.columns.len() + self.rows.len()) + shares.sum::<usize>()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Solved {
    /// With a proven bound.
    Optimal(f64),
    /// A proven bound, infinite if the LP is infeasible, that reaches the cutoff or is all that the pivots gave.
    Bound(f64),
    Unbounded,
    Failed,
}
