//! The bound of a host's node by one of polycut's own node solvers.

use super::api::Handler;
use crate::cone::{Affine, Bounds, Family, Row, Rows, widen};
use crate::cuts::{add_seeds, wants_seeds};
use crate::domain::NodeBounds;
use crate::error::Result;
use crate::formulation::Tie;
use crate::presolve::ScaledModel;
use crate::relax::{
    Convex, OwnSolver, Precision, Range, Relaxation, Subject, Support, Until, for_heuristics, for_host,
    solve_relaxation, support,
};
use crate::tolerance::{CANCELLATION, INTEGRALITY};

impl Handler {
    /// Bounds a node by convex QPs or by the dual of the model's blocks, without an LP. No solution within the node's bounds is better than the result, which
    /// is infinitely bad if the node has none. None if the model has many cones, or a cone that is neither ordinary
    /// nor has a constant factor, or if the solver gives no bound.
    ///
    /// The bounds of integers are tightened, keeping every solution that is better than `cutoff`. `row` is replaced by one
    /// local row that those solutions satisfy and that gives an LP the same bound, or by none if the result reaches the
    /// cutoff. Each call starts from the point of the last one.
    ///
    /// # Errors
    /// If an array has the wrong length, or a number is NaN.
    pub fn node_bound(
        &mut self,
        lower: &mut [f64],
        upper: &mut [f64],
        cutoff: Option<f64>,
        row: &mut Rows,
    ) -> Result<Option<f64>> {
        self.validate_bounds(Bounds { lower, upper })?;
        let cutoff = self.minimised(cutoff)?;
        row.clear();
        self.node_solver.0 = self.node_solver.0.take().or_else(|| self.own_solver());
        let Some(solver) = self.node_solver.0.as_deref_mut() else { return Ok(None) };
        let (model, domain) = (&self.problem.model, &self.formulation.domain);
        let whole = |column: usize, bound: f64, sign: f64| match model
            .columns
            .get(column)
            .is_some_and(|it| it.integer)
        {
            true => sign * (sign * widen(bound) - INTEGRALITY).ceil(),
            false => widen(bound),
        };
        let least: Vec<f64> =
            (0..lower.len()).map(|it| whole(it, lower[it], 1.0).max(domain.lower[it])).collect();
        let most: Vec<f64> =
            (0..upper.len()).map(|it| whole(it, upper[it], -1.0).min(domain.upper[it])).collect();
        let (bounds, sign) = (Bounds { lower: &least, upper: &most }, model.sense.sign());
        let integers: Vec<usize> = (0..model.columns.len())
            .filter(|&it| model.columns[it].integer && least[it] < most[it])
            .collect();
        if self.problem.is_infeasible
            || (0..model.columns.len()).any(|it| model.columns[it].integer && least[it] > most[it])
        {
            return Ok(Some(sign * f64::INFINITY));
        }
        let ranged = with_ranges(solver, bounds);
        let found = support(solver, ranged.bounds(), &integers, cutoff, &self.stop);
        let known = self.debug_solution.as_ref().filter(|known| known.must_be_kept(bounds, cutoff));
        known.map_or(Ok(()), |known| known.check_value("a node solver", found.bound))?;
        if found.bound.is_finite() && found.bound < cutoff {
            row.push_row(&supporting_row(&model.cost_form().scaled(sign), &found, &integers, bounds));
            row.set_last_origin(Family::Range, true);
            for (&column, &(least, most)) in integers.iter().zip(&found.bounds) {
                (lower[column], upper[column]) = (lower[column].max(least), upper[column].min(most));
            }
            known.map_or(Ok(()), |known| {
                known.check_rows(row, None).and(known.check_bounds("a node solver", Bounds { lower, upper }))
            })?;
        }
        Ok((found.bound > f64::NEG_INFINITY).then_some(sign * found.bound))
    }

    /// A solver for the model, if one applies. They are asked on the first call, for all clones.
    fn own_solver(&self) -> Option<OwnSolver> {
        self.offer.get_or_init(|| for_host(&self.subject())).as_ref().map(|offer| offer.solver(&self.stop))
    }

    fn subject(&self) -> Subject<'_> {
        let cones = self.formulation.relaxations().take(self.problem.model.cones.len());
        let cones = cones.map(|cone| &cone.structure).collect();
        Subject { problem: &self.problem, cones, settings: &self.settings, stop: &self.stop }
    }

    /// Leaves a solver at the optimum of the whole model. Returns the bounds, with the ranges that hold that optimum.
    fn solve_whole(&self, solver: &mut dyn Relaxation) -> Option<NodeBounds> {
        let mut bounds = with_ranges(solver, self.formulation.domain.bounds());
        let found = support(solver, bounds.bounds(), &[], f64::INFINITY, &self.stop);
        Range::write(&found.bound.is_finite().then_some(found.ranges)?, &mut bounds);
        solver.solve(bounds.bounds(), f64::INFINITY, Until::Within(0.0)).bound().is_finite().then_some(bounds)
    }

    /// A solver with heuristics of its own, ready to run them within the bounds that come with it.
    pub(crate) fn solver_for_heuristics(&self) -> Option<(OwnSolver, NodeBounds)> {
        let mut solver = for_heuristics(&self.subject())?.solver(&self.stop);
        self.solve_whole(&mut *solver).map(|bounds| (solver, bounds))
    }

    /// Adds the tangents at the relaxation's optimum to the extra rows, if the cones have enough squares to need them.
    pub(crate) fn seed_tangents(&mut self) -> Result<()> {
        let Some(point) = wants_seeds(&self.formulation).then(|| self.relaxed_optimum()).flatten() else {
            return Ok(());
        };
        add_seeds(&mut self.formulation, point);
        self.debug_solution.as_ref().map_or(Ok(()), |known| known.check_rows(&self.formulation.rows, None))
    }

    /// Whether the first LP already has tangents.
    pub(crate) fn has_seeds(&self) -> bool {
        wants_seeds(&self.formulation)
    }

    /// From a node solver where one applies. The conic solver is slower, and knows no perspectives.
    fn relaxed_optimum(&self) -> Option<Vec<f64>> {
        let mut point;
        if let Some(mut solver) = self.own_solver() {
            self.solve_whole(&mut *solver)?;
            point = solver.point().to_vec();
            self.problem.restore_copies(&mut point);
        } else {
            let reduced = ScaledModel::new(self.problem.model.as_ref().clone());
            let Convex::Solved { point: optimum, .. } =
                solve_relaxation(&reduced.model, Precision::Double, &self.stop)
            else {
                return None;
            };
            point = reduced.restore(&optimum);
            // Its switches are as small as their rows allow, which says nothing. At 1 they give the plain tangents.
            let squares = self.formulation.relaxations().flat_map(|cone| &cone.switched);
            let amounts =
                squares.filter_map(|it| if let Tie::Amount(amount) = &it.tie { Some(amount) } else { None });
            amounts
                .flat_map(|it| it.guards.iter().flatten())
                .for_each(|it| point[it.column] = it.zero + it.sign);
        }
        point.iter().all(|value| value.is_finite()).then_some(point)
    }
}

/// The bounds, followed by the solver's ranges.
fn with_ranges(solver: &dyn Relaxation, bounds: Bounds) -> NodeBounds {
    let ranges = solver.ranges();
    let lower = bounds.lower.iter().copied().chain(ranges.iter().map(|range| range.low)).collect();
    let upper = bounds.upper.iter().copied().chain(ranges.iter().map(|range| range.high)).collect();
    NodeBounds { lower, upper }
}

/// `objective − Σ slopeⱼ (xⱼ − its cheaper bound) ≥ bound`.
fn supporting_row(objective: &Affine, support: &Support, integers: &[usize], bounds: Bounds) -> Row {
    let (mut terms, mut side, mut size) = (
        objective.terms.clone(),
        support.bound - objective.constant,
        support.bound.abs() + objective.constant.abs(),
    );
    for (&column, &slope) in integers.iter().zip(&support.slopes) {
        let (lower, upper) = bounds.of(column);
        // Without two finite bounds, the rounding of the coefficient could not be paid for.
        if (upper - lower).is_finite() {
            terms.push((column, -slope));
            side -= slope * if slope > 0.0 { lower } else { upper };
            size += (slope.abs() + objective.coefficient(column).abs()) * lower.abs().max(upper.abs());
        }
    }
    Row::new(side - 2.0 * CANCELLATION * size, Affine::new(terms, 0.0), f64::INFINITY)
}
