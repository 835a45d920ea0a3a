//! The interface between the tree search and the solver of a node, and the types that it uses.

use std::any::Any;
use std::sync::Arc;

use super::range::{Range, Root};
use crate::cone::{Bounds, Family, RowView};
use crate::options::NodeSolver;
use crate::stop::Stop;

/// The estimated memory of a `Cut` without its nonzeros, with reference counts and allocator overhead.
const CUT_HEADER_BYTES: usize = 96;
/// The memory of one nonzero: a `u32` and an `f64`.
const NONZERO_BYTES: usize = 12;
/// The memory of one entry of `WarmStart::cuts`.
const CUT_ENTRY_BYTES: usize = 16;
/// The memory of one entry of `WarmStart::columns` or `WarmStart::rows`.
const STATUS_ENTRY_BYTES: usize = 8;
/// The references to a cut that are assumed to be short-lived, such as the LP's, and so carry none of its memory.
const TRANSIENT_OWNERS: usize = 2;
/// As many sums as a processor can have under way at once.
const PARTIAL_SUMS: usize = 4;

/// The part of the LP that all nodes share: minimise `costs` subject to `rows`. Each node adds its bounds and cuts.
pub(crate) struct NodeProgram {
    /// The objective coefficient of each column, including the extra columns.
    pub costs: Vec<f64>,
    /// The model's rows and the extra rows of the extended formulation.
    pub rows: Vec<Arc<Cut>>,
    /// The solver that the options ask for.
    pub solver: NodeSolver,
    pub stop: Stop,
}

/// Counters of the work that a relaxation has done so far.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Effort {
    pub solves: u64,
    pub pivots: u64,
    /// How often the solver gave up, as when HiGHS takes a node from the dense simplex.
    pub fallbacks: u64,
    /// An estimate of the time spent, in nonzeros visited. Unlike a clock, it is the same in every run.
    pub work: f64,
}

/// When a solve may end, short of the cutoff.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Until {
    /// Once its bound is within about this much of the optimum. At zero its point satisfies the rows as an LP's does.
    Within(f64),
    /// After this many pivots, for strong branching.
    Pivots(i32),
}

impl Until {
    pub fn pivots(self) -> Option<i32> {
        if let Self::Pivots(pivots) = self { Some(pivots) } else { None }
    }
}

/// The best solution of a thread, as a solver's heuristics see it.
pub(crate) trait Incumbent {
    fn value(&self) -> f64;

    /// Checks a point, and says whether it is the new best solution.
    fn offer(&mut self, point: &[f64]) -> bool;
}

/// Where a solver is asked for solutions.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Occasion {
    Root,
    Node,
    /// Its point is integral, so it should offer the best solution with those integers.
    Integral,
    /// It has solved the root, but another solver has the tree. Its heuristics may have taken this much work in all.
    Spare(f64),
}

/// Solves the nodes of one thread. Only the first five methods are needed. The others are for a solver that starts warm,
/// has ranges or heuristics of its own, or takes cuts.
pub(crate) trait Relaxation: Send {
    /// Its name in the log, and the names of its statistics for `Effort`: solves, pivots and fallbacks.
    fn names(&self) -> (&'static str, [&'static str; 3]);

    /// The bound must be valid regardless of the solver's tolerances. `bounds` ends with one entry for each of `ranges`.
    fn solve(&mut self, bounds: Bounds, cutoff: f64, until: Until) -> Solved;

    /// The point of the last solve, including the extra columns.
    fn point(&self) -> &[f64];

    /// The reduced costs that belong to the last bound. Moving column `j` by `δ` from its cheaper bound raises the
    /// objective bound by at least `δ · |reduced cost j|`.
    fn reduced_costs(&self) -> &[f64];

    fn effort(&self) -> Effort;

    /// The share of a column's reduced cost that still holds where other columns move too.
    fn joint_share(&self, _column: usize) -> f64 {
        1.0
    }

    /// Loads a node with what is in `warm`, plus the `fresh` cuts. Until the next load, the bounds that are passed to
    /// `solve` lie within these.
    fn load(&mut self, _bounds: Bounds, _warm: &WarmStart, _fresh: &[Arc<Cut>]) {}

    /// The state of the last solve, without the cuts that have been slack for `age` solves or more.
    fn warm_start(&mut self, _age: u8) -> WarmStart {
        WarmStart::default()
    }

    /// Whether so many columns were fixed since the last load that loading again would be faster.
    fn should_reload(&self, _bounds: Bounds) -> bool {
        false
    }

    /// Keeps the current state for `restore`, if the solver can do that cheaply, and says whether it can.
    fn save(&mut self) -> bool {
        false
    }

    /// Returns to the state of the last `save`. False if the solver cannot; its state is then unchanged. Between the two
    /// calls, the caller may only add cuts and solve with a limit on the pivots.
    fn restore(&mut self) -> bool {
        false
    }

    /// The work of `refit` within these bounds, if the solver can do that.
    fn refit_work(&self, _bounds: Bounds) -> Option<f64> {
        None
    }

    /// Spends far more than a solve on a relaxation that is stronger within these bounds, near the optimum of the last solve. Each
    /// further call refines it, and warm starts pass it on. False if nothing has changed.
    fn refit(&mut self, _bounds: Bounds) -> bool {
        false
    }

    /// The ranges of the roots that it replaces by secants, in the whole model. The tree splits them.
    fn ranges(&self) -> Vec<Range> {
        Vec::new()
    }

    /// How those roots stand at the last point.
    fn roots(&self) -> &[Root] {
        &[]
    }

    /// The values of those roots at a solution.
    fn roots_at(&self, _solution: &[f64]) -> Vec<f64> {
        Vec::new()
    }

    /// The size of the objective's terms at the last point.
    fn objective_size(&self) -> f64 {
        1.0
    }

    /// Looks for solutions near the last point, which it must leave as it is. The bounds are the whole tree's and the node's.
    fn find_solutions(&mut self, _bounds: [Bounds; 2], _incumbent: &mut dyn Incumbent, _occasion: Occasion) {}

    /// Whether it knows the cones only through the handler's cuts. The handler then also advises on heuristics and ranges.
    fn takes_cuts(&self) -> bool {
        false
    }

    fn add(&mut self, _cuts: &[Arc<Cut>]) {}

    /// For how many more solves than usual a slack cut should stay.
    fn extra_cut_age(&self) -> u8 {
        0
    }

    /// May remove the cuts whose dual value has been zero for the last `age` solves.
    fn purge(&mut self, _age: u8) {}
}

/// An immutable sparse row, either a cut or a row of the model, that nodes share through an `Arc`.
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
        CUT_HEADER_BYTES + NONZERO_BYTES * self.columns.len()
    }

    /// By how much a point violates the row; negative if it has slack.
    pub fn violation(&self, point: &[f64]) -> f64 {
        // Several partial sums let the additions overlap.
        let mut sums = [0.0; PARTIAL_SUMS];
        let (columns, last_columns) = self.columns.as_chunks::<PARTIAL_SUMS>();
        let (values, last_values) = self.values.as_chunks::<PARTIAL_SUMS>();
        for (columns, values) in columns.iter().zip(values) {
            sums = std::array::from_fn(|lane| sums[lane] + values[lane] * point[columns[lane] as usize]);
        }
        let last =
            last_columns.iter().zip(last_values).map(|(&column, value)| value * point[column as usize]);
        let activity = sums.iter().sum::<f64>() + last.sum::<f64>();
        (activity - self.upper).max(self.lower - activity)
    }

    pub fn view(&self) -> RowView<'_> {
        let Self { columns, values, lower, upper } = self;
        RowView { columns, values, lower: *lower, upper: *upper, local: false, family: Family::Formulation }
    }
}

/// The state of a node's solver, from which its children start: an LP's cuts and basis, or another solver's numbers.
///
/// Only statuses that differ from the slack basis are stored. If column 4 is basic, row 2 is at its upper side and all
/// else is as in the slack basis, `columns` is `[(4, BASIC)]` and `rows` is `[(2, AT_UPPER)]`.
#[derive(Debug, Default)]
pub(crate) struct WarmStart {
    /// `(column, basis status)` for each column that is not at its lower bound.
    pub(super) columns: Vec<(u32, u8)>,
    /// `(index, basis status)` for each nonbasic row of `NodeProgram::rows`, by increasing index.
    pub(super) rows: Vec<(u32, u8)>,
    /// `(cut, basis status, age)`, where the age is the number of solves since the cut had a nonzero dual value.
    pub(super) cuts: Vec<(Arc<Cut>, u8, u8)>,
    /// What a solver without a basis keeps, in a layout of its own.
    pub(super) indices: Box<[u32]>,
    pub(super) values: Box<[f64]>,
    /// What `Relaxation::refit` has made for an ancestor, and its memory.
    pub(super) fit: Option<(Arc<dyn Any + Send + Sync>, usize)>,
}

impl WarmStart {
    pub fn cuts(&self) -> impl Iterator<Item = &Arc<Cut>> {
        self.cuts.iter().map(|cut| &cut.0)
    }

    /// The estimated memory of this warm start. The memory of a shared cut is divided among its owners.
    pub fn bytes(&self) -> usize {
        let cut_bytes = self.cuts().map(|cut| {
            CUT_ENTRY_BYTES + cut.bytes() / Arc::strong_count(cut).saturating_sub(TRANSIENT_OWNERS).max(1)
        });
        let own = size_of_val(&*self.indices)
            + size_of_val(&*self.values)
            + self.fit.as_ref().map_or(0, |fit| fit.1);
        STATUS_ENTRY_BYTES * (self.columns.len() + self.rows.len()) + cut_bytes.sum::<usize>() + own
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Solved {
    /// A proven lower bound that is as near to the optimum as was asked.
    Optimal(f64),
    /// A proven lower bound that reaches the cutoff, or the best one when the pivots ran out or the solver stalled.
    /// Infinite for an infeasible node.
    Bound(f64),
    Unbounded,
    Failed,
}

impl Solved {
    pub fn bound(self) -> f64 {
        if let Self::Optimal(bound) | Self::Bound(bound) = self { bound } else { f64::NEG_INFINITY }
    }
}
