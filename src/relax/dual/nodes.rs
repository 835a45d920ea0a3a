//! The blocks' dual behind the tree's interface.

use std::sync::Arc;

use super::dive::Diver;
use super::program::Program;
use super::solver::Solver;
use super::swap::Swaps;
use crate::cone::Bounds;
use crate::relax::offer::{Offer, Refusal, Subject};
use crate::relax::range::{Range, Root};
use crate::relax::relaxation::{Cut, Effort, Incumbent, Occasion, Relaxation, Solved, Until, WarmStart};
use crate::stop::Stop;

/// The last digits take many steps here, so a node is solved this many times less exactly than the tree asks.
const LOOSENING: f64 = 3.0;
/// With more short rows that join integers than this and one for each block, an LP's simplex method is faster.
const FEW_LOGIC_ROWS: usize = 8;
/// With more roots than this, the ranges' product is too large a space to branch in.
const FEW_ROOTS: usize = 3;
/// Dives and swaps may take this share of the tree's work, and this many times the relative gap on top, up to as much again.
/// One of the root's solves counts this many times, since the first solutions are worth most.
const SEARCH_SHARE: f64 = 0.05;
const SHARE_PER_GAP: f64 = 10.0;
const ROOT_WEIGHT: f64 = 20.0;
/// A dive that has to find the first solution starts again at most this many times.
const ROOT_ATTEMPTS: usize = 8;

struct Dual {
    solver: Solver,
    stop: Stop,
    diver: Diver,
    swaps: Option<Swaps>,
    swap_work: f64,
    /// The root's bound, the work of one of its solves, and that of its dive.
    root: (f64, f64, f64),
    point: Vec<f64>,
    reduced_costs: Vec<f64>,
    roots: Vec<Root>,
}

pub(crate) fn offer(subject: &Subject) -> Result<Offer, Refusal> {
    let program = Arc::new(Program::new(subject)?);
    Ok(Offer::new(drawback(&program), move |stop| Dual {
        solver: Solver::new(program.clone(), stop.clone()),
        stop: stop.clone(),
        diver: Diver::new(Solver::new(program.clone(), stop.clone())),
        swaps: None,
        swap_work: 0.0,
        root: (f64::NEG_INFINITY, 0.0, 0.0),
        point: program.idle_point.clone(),
        reduced_costs: vec![0.0; program.idle_point.len()],
        roots: Vec::new(),
    }))
}

fn drawback(program: &Program) -> Option<Refusal> {
    let all = &program.blocks;
    let is_integer = |&column: &usize| program.problem.model.columns.get(column).is_some_and(|it| it.integer);
    let with_integers = (0..all.blocks.len()).filter(|&block| all.columns_of(block).iter().any(is_integer));
    let can_move = |&block: &usize| {
        all.states[all.blocks[block].states.clone()].iter().any(|it| !it.segments.is_empty())
    };
    let (moving, alone): (Vec<usize>, Vec<usize>) = with_integers.partition(can_move);
    if let Some(&block) = alone.first().filter(|_| alone.len() > moving.len()) {
        let reason = "most of its integers switch no amount".into();
        Some(Refusal { reason, columns: all.columns_of(block)[..1].to_vec(), is_row: false })
    } else if program.logic_rows > FEW_LOGIC_ROWS + moving.len() {
        let reason = format!("{} short rows tie the integers of different blocks", program.logic_rows);
        Some(Refusal::of_row(reason, program.shortest_row.iter().copied()))
    } else if program.bodies.iter().filter(|body| body.root.is_some()).count() > FEW_ROOTS {
        Some("it has many roots".into())
    } else {
        (!all.segments.iter().any(|it| !it.bends.is_empty())).then(|| "it has no square".into())
    }
}

/// The blocks with an integer, their states, and the long rows. All zero if the model has no blocks.
pub(crate) fn block_counts(subject: &Subject) -> [usize; 3] {
    let Ok(Program { blocks, rows, problem, .. }) = Program::new(subject) else { return [0; 3] };
    let is_integer = |&column: &usize| problem.model.columns.get(column).is_some_and(|it| it.integer);
    let counted = (0..blocks.blocks.len()).filter(|&block| blocks.columns_of(block).iter().any(is_integer));
    [counted.clone().count(), counted.map(|block| blocks.blocks[block].states.len()).sum(), rows.len()]
}

impl Dual {
    fn search_work(&self) -> f64 {
        self.diver.solver.work() + self.swap_work
    }

    fn may_search(&self, incumbent: &dyn Incumbent, occasion: Occasion) -> bool {
        let (bound, root_work, dive_work) = self.root;
        let gap = (incumbent.value() - bound) / self.solver.objective_size();
        let share = (SEARCH_SHARE + SHARE_PER_GAP * gap).min(1.0);
        let allowed = match occasion {
            Occasion::Spare(work) => work,
            _ => dive_work + share * (self.solver.work() + ROOT_WEIGHT * root_work),
        };
        self.search_work() < allowed && !self.stop.is_due()
    }
}

impl Relaxation for Dual {
    fn names(&self) -> (&'static str, [&'static str; 3]) {
        ("the blocks' dual", ["blocks.solves", "blocks.steps", "blocks.fallbacks"])
    }

    fn solve(&mut self, bounds: Bounds, cutoff: f64, until: Until) -> Solved {
        let accuracy = if let Until::Within(accuracy) = until { LOOSENING * accuracy } else { 0.0 };
        let solved = self.solver.solve(bounds, cutoff, accuracy);
        if solved.bound() < cutoff && solved != Solved::Failed {
            self.solver.write_point(&mut self.point);
            self.solver.write_reduced_costs(&mut self.reduced_costs);
            self.roots.clear();
            self.roots.extend(self.solver.roots());
        }
        solved
    }

    fn point(&self) -> &[f64] {
        &self.point
    }

    fn reduced_costs(&self) -> &[f64] {
        &self.reduced_costs
    }

    fn joint_share(&self, column: usize) -> f64 {
        let all = &self.solver.program.blocks;
        let sharing = self.solver.program.block_of(column).map_or(1, |block| all.binaries_of(block).len());
        1.0 / sharing.max(1) as f64
    }

    fn effort(&self) -> Effort {
        let Solver { solves, steps, .. } = self.solver;
        Effort { solves, pivots: steps, fallbacks: 0, work: self.solver.work() + self.search_work() }
    }

    fn load(&mut self, _: Bounds, warm: &WarmStart, _: &[Arc<Cut>]) {
        self.solver.restart(warm);
    }

    fn warm_start(&mut self, _: u8) -> WarmStart {
        self.solver.start()
    }

    fn ranges(&self) -> Vec<Range> {
        self.solver.program.bodies.iter().map(|body| body.root.unwrap_or_default()).collect()
    }

    fn roots(&self) -> &[Root] {
        &self.roots
    }

    fn roots_at(&self, solution: &[f64]) -> Vec<f64> {
        self.solver.program.cones.roots_at(solution)
    }

    fn objective_size(&self) -> f64 {
        self.solver.objective_size()
    }

    fn find_solutions(
        &mut self,
        [global, node]: [Bounds; 2],
        incumbent: &mut dyn Incumbent,
        occasion: Occasion,
    ) {
        let is_idle = self.swaps.as_ref().is_none_or(Swaps::is_done);
        let attempts = match occasion {
            Occasion::Root => ROOT_ATTEMPTS,
            Occasion::Spare(_) if self.diver.solver.solves == 0 => ROOT_ATTEMPTS,
            Occasion::Spare(_) => 0,
            Occasion::Integral => 1,
            Occasion::Node if is_idle && self.may_search(incumbent, occasion) => {
                if incumbent.value().is_finite() { 1 } else { ROOT_ATTEMPTS }
            }
            Occasion::Node => 0,
        };
        let before = incumbent.value();
        let rounded =
            (attempts == ROOT_ATTEMPTS).then(|| self.diver.round(&self.solver, node, incumbent)).flatten();
        let dived = self.diver.dive(&self.solver, node, attempts, incumbent);
        let found = rounded.into_iter().chain(dived).min_by(|a, b| a.value.total_cmp(&b.value));
        if let Some(found) = found.filter(|found| occasion != Occasion::Integral || found.value < before) {
            self.swaps = Some(Swaps::new(&self.solver.program, global, found));
        }
        if occasion == Occasion::Root {
            self.root = (
                self.solver.activities[self.solver.program.objective()].0,
                self.solver.work() / self.solver.solves as f64,
                self.search_work(),
            );
        }
        while self.may_search(incumbent, occasion)
            && let Some(swaps) = self.swaps.as_mut().filter(|swaps| !swaps.is_done())
        {
            self.swap_work += swaps.step(&mut self.diver, global, incumbent);
        }
    }
}
