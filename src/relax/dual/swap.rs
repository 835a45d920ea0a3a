//! Improves a solution by switching one block off and another to a new setting.
//!
//! The prices say what a new state gains at first, and the dual's Hessian what the other blocks lose by making room for it.
//! So one solve without the first block rates every second block, and only the best few are solved for.

use super::dive::{Diver, Fixed};
use super::live::{Live, LiveState};
use super::program::Program;
use super::solver::Solver;
use crate::cone::Bounds;
use crate::relax::relaxation::{Incumbent, Solved};
use crate::relax::vector::{add_scaled, dot};
use crate::tolerance::{FEASIBILITY, NOISE};

/// This many states are rated with the Hessian, by their gain at first, and this many of those are solved for.
const MAX_RATED: usize = 64;
const MAX_SOLVED: usize = 2;
/// The solves that only compare solutions end within this share of the objective's size.
const SWAP_ACCURACY: f64 = 1e-6;

/// A solution, and the moves that are still to be tried on it.
pub(super) struct Swaps {
    pub best: Fixed,
    /// The next block to switch off. One past the last stands for none.
    next: usize,
    untried: usize,
    /// The states of the whole tree.
    all: Live,
    work: f64,
}

impl Swaps {
    pub fn new(program: &Program, global: Bounds, best: Fixed) -> Self {
        let (blocks, mut all) = (program.blocks.blocks.len(), Live::default());
        let has_moves = all.restrict(program, global) && !program.blocks.binaries.is_empty();
        Self { best, next: blocks, untried: if has_moves { blocks + 1 } else { 0 }, all, work: 0.0 }
    }

    pub fn is_done(&self) -> bool {
        self.untried == 0
    }

    /// Tries the moves of the next block, and returns the work that it took besides the solver's.
    pub fn step(&mut self, diver: &mut Diver, global: Bounds, incumbent: &mut dyn Incumbent) -> f64 {
        let program = diver.solver.program.clone();
        let (out, blocks) = (self.next, program.blocks.blocks.len());
        (self.next, self.untried) = ((out + 1) % (blocks + 1), self.untried - 1);
        let idle = if out < blocks { self.idle_setting(&program, out, global) } else { Some(0) };
        let Some(idle) = idle else { return 0.0 };
        diver.bounds.copy(self.best.bounds.bounds());
        if out < blocks {
            diver.set(out, idle);
        }
        diver.solver.ignores_counts = true;
        diver.solver.restart(&self.best.start);
        let accuracy = SWAP_ACCURACY * self.best.value.abs();
        if let Solved::Optimal(value) = diver.solver.solve(diver.bounds.bounds(), f64::INFINITY, accuracy) {
            let (start, cutoff) = (diver.solver.start(), self.best.value - 3.0 * accuracy);
            let mut moves = self.rated(diver, out, cutoff - value);
            moves.extend((value < cutoff && holds_counts(&diver.solver, &[])).then_some(None));
            for second in moves {
                let undo =
                    second.map(|(block, _)| (block, setting_in(&program, block, diver.bounds.bounds())));
                second.into_iter().for_each(|(block, setting)| diver.set(block, setting));
                diver.solver.restart(&start);
                if let Some(better) = diver.complete(cutoff, incumbent) {
                    (self.best, self.untried) = (better, blocks + 1);
                    break;
                }
                undo.into_iter().for_each(|(block, setting)| diver.set(block, setting));
            }
        }
        std::mem::take(&mut self.work)
    }

    /// A setting that leaves a block no room to move, unless it has such a one now.
    fn idle_setting(&self, program: &Program, block: usize, global: Bounds) -> Option<u8> {
        let (all, now) = (&program.blocks, setting_in(program, block, self.best.bounds.bounds()));
        let states = &all.states[all.blocks[block].states.clone()];
        let has_room = |setting: u8| states.iter().any(|it| it.setting == setting && !it.segments.is_empty());
        let is_allowed = |setting: u8| {
            let mut binaries = all.binaries_of(block).iter().zip(0..);
            binaries.all(|(&(column, zero), bit)| {
                (global.lower[column]..=global.upper[column])
                    .contains(&(zero + f64::from(setting >> bit & 1)))
            })
        };
        states.iter().map(|it| it.setting).find(|&it| has_room(now) && !has_room(it) && is_allowed(it))
    }

    /// The blocks and settings that are likely to change the objective of the last solve by less than `limit`, best first.
    fn rated(&mut self, diver: &mut Diver, out: usize, limit: f64) -> Vec<Option<(usize, u8)>> {
        let (program, solver) = (&*diver.solver.program.clone(), &mut diver.solver);
        let setting = |state: &LiveState| program.blocks.states[state.index].setting;
        self.all.price(program, &solver.prices, false, &mut solver.columns);
        self.all.take_cheapest();
        self.work += self.all.size() + self.all.blocks.len() as f64 * program.entries_per_block;
        let mut gains = Vec::new();
        for block in &self.all.blocks {
            let (now, states) = (
                setting_in(program, block.index, diver.bounds.bounds()),
                &self.all.states[block.states.clone()],
            );
            let own = states
                .iter()
                .filter(|state| setting(state) == now)
                .min_by(|a, b| a.value.total_cmp(&b.value));
            let Some(own) = own else { continue };
            let is_undo = |state: &LiveState| {
                block.index == out && setting(state) == setting_in(program, out, self.best.bounds.bounds())
            };
            let others = states
                .iter()
                .filter(|&state| setting(state) != now && state.value - own.value < limit && !is_undo(state));
            gains.extend(others.map(|state| (state.value - own.value, block.index, own, state)));
        }
        gains.sort_by(|a, b| a.0.total_cmp(&b.0));
        solver.factor();
        let is_allowed = |&&(_, block, own, state): &&(f64, usize, &LiveState, &LiveState)| {
            let change =
                |bit: usize| f64::from(setting(state) >> bit & 1) - f64::from(setting(own) >> bit & 1);
            let changes: Vec<_> = program
                .blocks
                .binaries_of(block)
                .iter()
                .enumerate()
                .map(|(bit, it)| (it.0, change(bit)))
                .collect();
            holds_counts(solver, &changes)
        };
        let mut rated: Vec<_> = (gains.iter().filter(is_allowed).take(MAX_RATED))
            .map(|&(gain, block, own, state)| {
                (gain + self.loss_of_others(solver, own, state), block, setting(state))
            })
            .collect();
        self.work += rated.len() as f64 * solver.newton.hessian.solve_work();
        rated.retain(|it| it.0 < limit);
        rated.sort_by(|a, b| a.0.total_cmp(&b.0));
        rated.into_iter().take(MAX_SOLVED).map(|it| Some((it.1, it.2))).collect()
    }

    /// What it costs the other blocks, to second order, to offset a block's move between two states. The new state may give
    /// way along its segments.
    fn loss_of_others(&self, solver: &Solver, from: &LiveState, to: &LiveState) -> f64 {
        let (program, newton) = (&*solver.program, &solver.newton);
        let mut shift = vec![0.0; newton.active.len()];
        for (state, sign) in [(to, 1.0), (from, -1.0)] {
            self.all.visit(program, state, |column, value| {
                newton.add_column(program, &mut shift, column, sign * value)
            });
        }
        let mut response = shift.clone();
        newton.hessian.solve(&mut response);
        let mut loss = 0.5 * dot(&shift, &response);
        for segment in self.all.segments_of(to) {
            shift.fill(0.0);
            Live::visit_tangent(program, segment, |column, value| {
                newton.add_column(program, &mut shift, column, value)
            });
            let mut own = shift.clone();
            newton.hessian.solve(&mut own);
            let slope = segment.span.at(segment.cost, segment.t).1 + dot(&shift, &response);
            let curvature = segment.span.curvature(segment.cost, segment.t) + dot(&shift, &own);
            let step = (-slope / curvature.max(f64::MIN_POSITIVE))
                .clamp(segment.span.low - segment.t, segment.span.high - segment.t);
            loss += step * (slope + 0.5 * step * curvature);
            add_scaled(&mut response, step, &own);
        }
        loss
    }
}

/// The setting of a block whose binaries are fixed.
fn setting_in(program: &Program, block: usize, bounds: Bounds) -> u8 {
    let binaries = program.blocks.binaries_of(block).iter().zip(0..);
    binaries.map(|(&(column, zero), bit)| u8::from(bounds.lower[column] > zero + 0.5) << bit).sum()
}

/// Whether the rows that only count binaries hold at the last solve's point, after these changes of its columns.
fn holds_counts(solver: &Solver, changes: &[(usize, f64)]) -> bool {
    let program = &*solver.program;
    program.counts.iter().all(|&row| {
        let change = |&(column, by): &(usize, f64)| {
            program.matrix.column(column).find(|it| it.0 == row).map_or(0.0, |it| by * it.1)
        };
        let ((activity, size), own) = (solver.activities[row], &program.rows[row]);
        let (activity, room) =
            (activity + changes.iter().map(change).sum::<f64>(), FEASIBILITY * own.norm + NOISE * size);
        (own.lower - room..=own.upper + room).contains(&activity)
    })
}
