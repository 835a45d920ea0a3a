//! The dense simplex, with HiGHS behind it for each node that is too large for a tableau, or on which it fails.

use std::sync::Arc;

use super::dense::DenseLp;
use super::highs::HighsLp;
use super::relaxation::{Cut, Effort, NodeProgram, Relaxation, Solved, Until, WarmStart};
use crate::cone::Bounds;
use crate::domain::NodeBounds;

/// See `extra_cut_age`.
const EXTRA_CUT_AGE: u8 = 3;

/// How many entries a tableau may have: `base`, and `per_nonzero` for each nonzero of its rows, up to `most`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Capacity {
    pub base: usize,
    pub per_nonzero: usize,
    pub most: usize,
}

impl Capacity {
    pub fn holds<'a>(self, columns: usize, rows: impl Iterator<Item = &'a Arc<Cut>>) -> bool {
        let (entries, nonzeros) =
            rows.fold((0, 0), |sum, row| (sum.0 + columns, sum.1 + row.view().columns.len()));
        entries <= self.most.min(self.base + self.per_nonzero * nonzeros)
    }
}

pub(super) struct DenseOrHighs<'a> {
    program: &'a NodeProgram,
    dense: DenseLp<'a>,
    /// Made when it is first needed, which on most models is never.
    highs: Option<HighsLp<'a>>,
    capacity: Capacity,
    is_dense: bool,
    fallbacks: u64,
    /// The bounds of the last load.
    bounds: NodeBounds,
}

impl<'a> DenseOrHighs<'a> {
    pub fn new(program: &'a NodeProgram, capacity: Capacity) -> Self {
        let (dense, bounds) = (DenseLp::new(program), NodeBounds::default());
        Self { program, dense, highs: None, capacity, is_dense: true, fallbacks: 0, bounds }
    }

    fn current(&self) -> &dyn Relaxation {
        match &self.highs {
            Some(highs) if !self.is_dense => highs,
            _ => &self.dense,
        }
    }

    fn current_mut(&mut self) -> &mut dyn Relaxation {
        match &mut self.highs {
            Some(highs) if !self.is_dense => highs,
            _ => &mut self.dense,
        }
    }

    /// Gives the node to HiGHS, until the next load.
    fn fall_back(&mut self, warm: &WarmStart, fresh: &[Arc<Cut>]) {
        self.is_dense = false;
        self.fallbacks += 1;
        let highs = self.highs.get_or_insert_with(|| HighsLp::new(self.program));
        highs.load(self.bounds.bounds(), warm, fresh);
    }
}

impl Relaxation for DenseOrHighs<'_> {
    fn names(&self) -> (&'static str, [&'static str; 3]) {
        self.dense.names()
    }

    fn takes_cuts(&self) -> bool {
        true
    }

    fn load(&mut self, bounds: Bounds, warm: &WarmStart, fresh: &[Arc<Cut>]) {
        self.bounds.copy(bounds);
        let columns = bounds.lower.iter().zip(bounds.upper).filter(|(lower, upper)| lower < upper).count();
        self.is_dense =
            self.capacity.holds(columns, self.program.rows.iter().chain(warm.cuts()).chain(fresh));
        if self.is_dense { self.dense.load(bounds, warm, fresh) } else { self.fall_back(warm, fresh) }
    }

    fn should_reload(&self, bounds: Bounds) -> bool {
        self.current().should_reload(bounds)
    }

    fn add(&mut self, cuts: &[Arc<Cut>]) {
        let rows = self.dense.lp.rows.iter().map(|row| &row.cut).chain(cuts);
        if self.is_dense && !self.capacity.holds(self.dense.lp.kept.len(), rows) {
            let warm = self.dense.warm_start(u8::MAX);
            self.fall_back(&warm, &[]);
        }
        self.current_mut().add(cuts);
    }

    /// A slack row costs a small tableau little, and a cone whose tangents are dropped at once never gets enough of them.
    fn extra_cut_age(&self) -> u8 {
        EXTRA_CUT_AGE
    }

    fn purge(&mut self, age: u8) {
        self.current_mut().purge(age);
    }

    fn solve(&mut self, bounds: Bounds, cutoff: f64, until: Until) -> Solved {
        let solved = self.current_mut().solve(bounds, cutoff, until);
        let is_open = matches!(solved, Solved::Failed | Solved::Unbounded);
        if !self.is_dense || !is_open || until.pivots().is_some() {
            return solved;
        }
        if self.program.stop.is_due() {
            return Solved::Failed;
        }
        let warm = self.dense.warm_start(u8::MAX);
        self.fall_back(&warm, &[]);
        self.current_mut().solve(bounds, cutoff, until)
    }

    fn save(&mut self) -> bool {
        self.current_mut().save()
    }

    fn restore(&mut self) -> bool {
        self.current_mut().restore()
    }

    fn warm_start(&mut self, age: u8) -> WarmStart {
        self.current_mut().warm_start(age)
    }

    fn point(&self) -> &[f64] {
        self.current().point()
    }

    fn reduced_costs(&self) -> &[f64] {
        self.current().reduced_costs()
    }

    fn effort(&self) -> Effort {
        let (dense, highs) =
            (self.dense.effort(), self.highs.as_ref().map(HighsLp::effort).unwrap_or_default());
        Effort {
            solves: dense.solves + highs.solves,
            pivots: dense.pivots + highs.pivots,
            fallbacks: self.fallbacks,
            work: dense.work + highs.work,
        }
    }
}
