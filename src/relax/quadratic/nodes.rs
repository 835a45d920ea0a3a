//! The QP as a node solver.

use std::any::Any;
use std::sync::Arc;

use super::active_set::MAX_FREE;
use super::build::program_of;
use super::fit::Fit;
use super::program::{Program, Variable};
use super::rounding::Rounding;
use super::solver::Solver;
use crate::cone::{Bounds, Family};
use crate::detect::Amounts;
use crate::relax::offer::{Offer, Refusal, Subject};
use crate::relax::range::{Range, Root};
use crate::relax::relaxation::{Cut, Effort, Incumbent, Occasion, Relaxation, Solved, Until, WarmStart};
use crate::stop::Stop;
use crate::tolerance::is_fractional;

/// With more cones than this, the ranges' product is too large a space to branch in.
const FEW_CONES: usize = 3;
/// With more rows than this, the linear part is likely to need an LP's cuts and strong branching.
const FEW_CONSTRAINTS: usize = 32;
/// With more variables off their bounds than this, and this many for each factor, the blocks' dual is faster where it suits.
const MANY_FREE: f64 = 100.0;
const FREE_PER_FACTOR: f64 = 2.0;
/// The first solutions are worth most, so at the root the heuristics get this many times their usual share.
const ROOT_CREDIT: f64 = 4.0;

/// The distance from 1 at which a binary is shown, if only branching on it can tell whether its point is worth its bound.
const DOUBT: f64 = 0.1;

struct Qp {
    whole: Arc<Program>,
    /// What `solver` has in place of the whole program.
    fit: Option<Arc<Fit>>,
    stop: Stop,
    integers: Vec<usize>,
    solver: Solver,
    rounding: Rounding,
    point: Vec<f64>,
    roots: Vec<Root>,
}

pub(crate) fn offer(Subject { problem, cones, settings, .. }: &Subject) -> Result<Offer, Refusal> {
    let amounts = Amounts::new(&problem.copies, settings.is_on(Family::Perspective));
    let program = Arc::new(program_of(&problem.copies, cones, &amounts, &problem.checker.units)?);
    let problem = Arc::clone(problem);
    let factors = cones.iter().flat_map(|cone| &cone.squares).filter(|square| square.terms.len() > 1).count();
    // The blocks' dual bounds the square of a general integer by its chords, and the QP does not.
    let is_count = |(index, it): (usize, &Variable)| {
        it.is_integer
            && it.upper - it.lower > 1.0
            && program.bodies.iter().any(|body| body.diagonal.get(index) > Some(&0.0))
    };
    let many = if program.variables.iter().enumerate().any(is_count) { 0.0 } else { MANY_FREE };
    let factors =
        factors + cones.iter().flat_map(|cone| cone.shape.dense()).map(|it| it.data.height()).sum::<usize>();
    // A price on each switch keeps most amounts at zero from the first step on.
    let is_priced =
        program.objective.on_switches.iter().filter(|&&cost| cost > 0.0).count() == program.switches.len();
    let is_sparse = is_priced
        && problem.copies.is_packed()
        && program.variables.len() - program.switches.len() < MAX_FREE;
    let is_wide = program.has_squares()
        && !is_sparse
        && likely_free(&program) > many.max(FREE_PER_FACTOR * factors as f64);
    let drawback = drawback(&program);
    let mut offer =
        Offer::new(drawback.or(is_wide.then_some("it has many amounts")).map(Refusal::from), move |stop| {
            Qp {
                whole: program.clone(),
                fit: None,
                stop: stop.clone(),
                integers: (0..problem.copies.columns.len())
                    .filter(|&it| problem.copies.columns[it].integer)
                    .collect(),
                solver: Solver::new(program.clone(), stop.clone()),
                rounding: Rounding::new(
                    Solver::new(program.clone(), stop.clone()),
                    problem.clone(),
                    stop.clone(),
                ),
                point: program.idle_point.clone(),
                roots: Vec::new(),
            }
        });
    offer.is_reserve = drawback.is_none();
    Ok(offer)
}

/// About how many variables may be off their bounds at once: those that are no binaries, less those that a limit on the number of
/// switches keeps off.
fn likely_free(program: &Program) -> f64 {
    let wide =
        program.variables.iter().filter(|it| !it.is_integer || it.upper - it.lower > 1.0).count() as f64;
    // The limit has no price at the start, so all of them may come off their bounds for a while.
    if wide > MAX_FREE as f64 {
        return wide;
    }
    wide - program.variables.len() as f64 + program.most_on()
}

fn drawback(program: &Program) -> Option<&'static str> {
    let drawbacks = [
        (!(1..=FEW_CONES).contains(&program.bodies.len()), "it has no cone, or many"),
        (program.constraints.len() > FEW_CONSTRAINTS, "it has many rows"),
        // There the LP's covers gain more than fast nodes.
        (!program.has_squares() && !program.has_only_costs(), "a chance constraint has only binaries"),
        (program.has_other_amounts, "many amounts depend on several binaries"),
    ];
    drawbacks.into_iter().find_map(|(holds, drawback)| holds.then_some(drawback))
}

impl Qp {
    fn use_fit(&mut self, fit: Option<Arc<Fit>>, work: f64) {
        let program = fit.as_ref().map_or(&self.whole, |fit| &fit.program);
        if !Arc::ptr_eq(program, self.solver.program()) {
            self.solver.change_to(program.clone(), self.stop.clone(), work);
        }
        self.fit = fit;
    }
}

impl Relaxation for Qp {
    fn names(&self) -> (&'static str, [&'static str; 3]) {
        ("convex QP", ["qp.solves", "qp.steps", "qp.fallbacks"])
    }

    fn solve(&mut self, bounds: Bounds, cutoff: f64, until: Until) -> Solved {
        let solved = self.solver.solve(
            bounds,
            cutoff,
            if let Until::Within(accuracy) = until { accuracy } else { 0.0 },
        );
        if solved.bound() < cutoff {
            self.solver.write_point(&mut self.point);
            self.roots.clear();
            self.roots.extend(self.solver.roots());
            // A fit falls short of the bodies even at a solution, so the whole program must decide in the end.
            if self.fit.is_some() && !self.integers.iter().any(|&column| is_fractional(self.point[column])) {
                let Some(&doubted) = self.solver.binaries_on(bounds).first() else {
                    self.use_fit(None, 0.0);
                    return self.solve(bounds, cutoff, until);
                };
                self.point[doubted.column] -= doubted.sign * DOUBT;
            }
        }
        solved
    }

    fn point(&self) -> &[f64] {
        &self.point
    }

    fn reduced_costs(&self) -> &[f64] {
        self.solver.reduced_costs()
    }

    fn effort(&self) -> Effort {
        let (solves, pivots) = self.solver.counts();
        Effort { solves, pivots, fallbacks: 0, work: self.solver.work() + self.rounding.work() }
    }

    fn load(&mut self, _: Bounds, warm: &WarmStart, _: &[Arc<Cut>]) {
        self.use_fit(warm.fit.clone().and_then(|fit| fit.0.downcast().ok()), 0.0);
        self.solver.restart(warm);
    }

    fn warm_start(&mut self, _: u8) -> WarmStart {
        let fit = self.fit.clone().map(|fit| (fit.clone() as Arc<dyn Any + Send + Sync>, fit.bytes()));
        WarmStart { fit, ..self.solver.start() }
    }

    fn refit_work(&self, bounds: Bounds) -> Option<f64> {
        Fit::work(&self.whole, bounds)
    }

    fn refit(&mut self, bounds: Bounds) -> bool {
        let Some(work) = self.refit_work(bounds) else { return false };
        let tangent = |root: Root| if root.whole.high > 0.0 { root.tangent().secant() } else { (1.0, 0.0) };
        let tangents: Vec<_> = self.solver.roots().map(tangent).collect();
        let fit = Fit::next(
            (&self.whole, self.fit.as_deref()),
            (self.solver.node(), &tangents),
            bounds,
            &self.stop,
        );
        fit.map(|fit| self.use_fit(Some(Arc::new(fit)), work)).is_some()
    }

    fn ranges(&self) -> Vec<Range> {
        self.solver.program().ranges()
    }

    fn roots(&self) -> &[Root] {
        &self.roots
    }

    fn roots_at(&self, solution: &[f64]) -> Vec<f64> {
        self.solver.program().cones.roots_at(solution)
    }

    fn objective_size(&self) -> f64 {
        self.solver.objective_size()
    }

    fn find_solutions(
        &mut self,
        [global, _]: [Bounds; 2],
        incumbent: &mut dyn Incumbent,
        occasion: Occasion,
    ) {
        let (rounding, from) = (&mut self.rounding, &self.solver);
        match occasion {
            Occasion::Root => rounding.search(global, incumbent, from, ROOT_CREDIT * from.work()),
            Occasion::Node => rounding.search(global, incumbent, from, from.work()),
            Occasion::Spare(work) => rounding.search(global, incumbent, from, work),
            Occasion::Integral => rounding.round(global, incumbent, from),
        }
    }
}
