//! The dual active set as a node solver, and the proof of its bound in the model's own numbers.

use std::sync::Arc;

use super::active_set::{Active, ActiveSet, End};
use super::program::Program;
use crate::cone::{Bounds, Family};
use crate::detect::{Amounts, Problem};
use crate::dual_bound::prove;
use crate::relax::cones::Cones;
use crate::relax::offer::{Offer, Refusal, Subject};
use crate::relax::relaxation::{Cut, Effort, Incumbent, Occasion, Relaxation, Solved, Until, WarmStart};
use crate::relax::vector::{add_scaled, dot, vectorised};
use crate::stop::Stop;
use crate::tolerance::{CANCELLATION, FEASIBILITY, SUBPROBLEM};

/// Each cone is only a term of one matrix.
const MAX_CONES: usize = 400;
/// The inverse of the matrix is inexact, so what it says of a residual counts this many times.
const RESIDUAL_FACTOR: f64 = 2.0;
/// Steps of iterative refinement on the point, against the rounding in that inverse.
const REFINEMENTS: usize = 2;

struct Nearest {
    program: Arc<Program>,
    problem: Arc<Problem>,
    stop: Stop,
    set: ActiveSet,
    point: Vec<f64>,
    reduced_costs: Vec<f64>,
    size: f64,
    solves: u64,
}

pub(crate) fn offer(Subject { problem, cones, settings, .. }: &Subject) -> Result<Offer, Refusal> {
    let model = &problem.copies;
    let read = Cones::new(model, &model.implied_bounds(), cones, |_| None, MAX_CONES)?.plain()?;
    let program = Arc::new(Program::new(model, read, &problem.checker.units)?);
    let amounts = Amounts::new(model, settings.is_on(Family::Perspective));
    let squares = || cones.iter().flat_map(|cone| &cone.squares);
    let drawbacks = [
        (
            2 * squares().filter(|it| it.terms.len() > 1).count() < program.columns.len() / 2,
            "its objective is not dense",
        ),
        (squares().any(|it| it.terms.len() == 1 && amounts.of(it).is_some()), "it has switched amounts"),
    ];
    let (drawback, problem) =
        (drawbacks.into_iter().find(|it| it.0).map(|it| it.1.into()), Arc::clone(problem));
    Ok(Offer::new(drawback, move |stop| Nearest {
        program: program.clone(),
        problem: problem.clone(),
        stop: stop.clone(),
        set: ActiveSet::default(),
        point: vec![0.0; problem.copies.columns.len()],
        reduced_costs: vec![0.0; problem.copies.columns.len()],
        size: 1.0,
        solves: 0,
    }))
}

impl Nearest {
    fn sides_of(&self, constraint: usize, bounds: Bounds) -> [f64; 2] {
        match self.program.columns.get(constraint) {
            Some(&column) => bounds.of(column).into(),
            None => {
                let row = self.program.rows.row(constraint - self.program.columns.len());
                [row.lower, row.upper]
            }
        }
    }

    /// The active constraints with their multipliers.
    fn multipliers(&self) -> impl Iterator<Item = (usize, f64)> {
        self.set
            .active
            .iter()
            .map(|it| (it.constraint, 2.0 * it.weight / self.program.lengths[it.constraint]))
    }

    /// Whether the rows' multipliers prove that the bounds hold no point.
    fn is_infeasible(&self, bounds: Bounds) -> bool {
        let first = self.program.columns.len();
        let rows = self
            .multipliers()
            .filter(|it| it.0 >= first)
            .map(|it| (self.program.rows.row(it.0 - first), it.1));
        let zeros = vec![0.0; self.point.len()];
        prove(&mut zeros.clone(), rows, bounds, &zeros, f64::INFINITY).shows_infeasibility()
    }

    /// The least value of the Lagrangian, whatever the multipliers are. Writes the point that has it, and the reduced costs.
    #[inline(always)]
    fn bound(&mut self, bounds: Bounds) -> f64 {
        let (program, size) = (self.program.clone(), self.program.columns.len());
        let (mut slopes, mut sizes) = (vec![0.0; self.point.len()], vec![0.0; self.point.len()]);
        let (mut value, mut terms) = (program.constant, program.constant.abs());
        self.reduced_costs.fill(0.0);
        for (constraint, multiplier) in self.multipliers().collect::<Vec<_>>() {
            let side = self.sides_of(constraint, bounds)[usize::from(multiplier < 0.0)];
            if !side.is_finite() {
                continue;
            }
            (value, terms) = (value + multiplier * side, terms + (multiplier * side).abs());
            let mut charge = |(column, entry): (usize, f64)| {
                slopes[column] -= multiplier * entry;
                sizes[column] += (multiplier * entry).abs();
            };
            match program.columns.get(constraint) {
                Some(&column) => {
                    charge((column, 1.0));
                    self.reduced_costs[column] = multiplier;
                }
                None => program.rows.row(constraint - size).terms().for_each(charge),
            }
        }
        let slopes: Vec<f64> =
            program.columns.iter().zip(&program.slopes).map(|(&it, own)| own + slopes[it]).collect();
        let times = |matrix: &[f64], vector: &[f64]| {
            matrix.chunks_exact(size).map(|row| dot(row, vector)).collect::<Vec<_>>()
        };
        let (mut point, mut gradient) = (vec![0.0; size], slopes.clone());
        for _ in 0..REFINEMENTS {
            add_scaled(&mut point, -0.5, &times(&program.inverse, &gradient));
            gradient.clone_from(&slopes);
            add_scaled(&mut gradient, 2.0, &times(&program.matrix, &point));
        }
        // The Lagrangian's minimum is `g'H⁻¹g / 4` below its value at a point with the gradient `g`.
        value += 0.5 * (dot(&point, &slopes) + dot(&point, &gradient));
        value -= RESIDUAL_FACTOR * 0.25 * dot(&gradient, &times(&program.inverse, &gradient)).abs();
        let mut deviation = 0.0;
        for (at, &column) in program.columns.iter().enumerate() {
            self.point[column] = point[at];
            terms += point[at].abs() * (sizes[column] + program.slopes[at].abs());
            deviation += point[at].abs() * program.matrix[at * size + at].sqrt();
        }
        self.size = value.abs().max(dot(&point, &program.slopes).abs());
        self.set.work += (size * size) as f64;
        value - CANCELLATION * (terms + deviation * deviation)
    }
}

impl Relaxation for Nearest {
    fn names(&self) -> (&'static str, [&'static str; 3]) {
        ("convex QP, by its dual", ["qp.solves", "qp.steps", "qp.fallbacks"])
    }

    fn solve(&mut self, bounds: Bounds, cutoff: f64, _: Until) -> Solved {
        self.solves += 1;
        let program = self.program.clone();
        let scaled = |at: usize| {
            self.sides_of(at, bounds).map(|side| (side - program.offsets[at]) / program.lengths[at])
        };
        self.set.sides = (0..program.offsets.len()).map(scaled).collect();
        vectorised(
            #[inline(always)]
            || {
                // Stopping a little past the cutoff leaves room for the proof's margin.
                let limit = cutoff - program.least + SUBPROBLEM * (cutoff.abs() + program.least.abs());
                let end = self.set.solve(&program, limit, &self.stop);
                let bound = self.bound(bounds);
                let is_off = |&column: &usize| {
                    let ((lower, upper), value) = (bounds.of(column), self.point[column]);
                    (lower - value).max(value - upper) > FEASIBILITY * self.problem.checker.units[column]
                };
                match end {
                    End::Optimal if bound.is_finite() && !program.columns.iter().any(is_off) => {
                        Solved::Optimal(bound)
                    }
                    _ if bound >= cutoff => Solved::Bound(bound),
                    End::Contradiction if self.is_infeasible(bounds) => Solved::Bound(f64::INFINITY),
                    _ => Solved::Failed,
                }
            },
        )
    }

    fn point(&self) -> &[f64] {
        &self.point
    }

    fn reduced_costs(&self) -> &[f64] {
        &self.reduced_costs
    }

    fn effort(&self) -> Effort {
        Effort { solves: self.solves, pivots: self.set.steps, fallbacks: 0, work: self.set.work }
    }

    fn load(&mut self, _: Bounds, warm: &WarmStart, _: &[Arc<Cut>]) {
        self.set.clear();
        vectorised(
            #[inline(always)]
            || {
                for (&constraint, &weight) in warm.indices.iter().zip(&warm.values) {
                    self.set.push(
                        &self.program,
                        Active { constraint: constraint as usize, is_lower: weight > 0.0, weight },
                    );
                }
            },
        );
    }

    fn warm_start(&mut self, _: u8) -> WarmStart {
        let indices = self.set.active.iter().map(|it| it.constraint as u32).collect();
        WarmStart {
            indices,
            values: self.set.active.iter().map(|it| it.weight).collect(),
            ..WarmStart::default()
        }
    }

    fn objective_size(&self) -> f64 {
        if self.size > 0.0 { self.size } else { 1.0 }
    }

    fn find_solutions(&mut self, [_, node]: [Bounds; 2], incumbent: &mut dyn Incumbent, occasion: Occasion) {
        if matches!(occasion, Occasion::Integral | Occasion::Root) {
            let mut point = self.point.clone();
            for &column in &self.program.columns {
                point[column] = point[column].max(node.lower[column]).min(node.upper[column]);
            }
            self.program.cones.finish(&self.problem, &mut point);
            incumbent.offer(&point);
        }
    }
}
