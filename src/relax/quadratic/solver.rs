//! Solves the QP of one node after another, and answers what a search asks about it.

use std::sync::Arc;

use super::lagrangian::Lagrangian;
use super::newton::Newton;
use super::program::{Price, Program};
use crate::cone::{Bounds, Literal};
use crate::relax::cones::Ratio;
use crate::relax::range::{Range, Root};
use crate::relax::relaxation::{Solved, WarmStart};
use crate::relax::vector::vectorised;
use crate::stop::Stop;
use crate::tolerance::{FEASIBILITY, INTEGRALITY, NOISE, SUBPROBLEM};

/// The most Newton steps of one solve. Multipliers that start at zero can need twenty to reach their size.
const MAX_ROUNDS: usize = 100;
/// The most levels of one ratio. They converge faster than linearly.
const MAX_LEVELS: usize = 12;
/// Each overshoot halves the reach of the next steps, and each step that raises the bound multiplies it by this.
const TRUST_GROWTH: f64 = 1.5;
/// A solve that need not be exact may end with a constraint violated by this share of its size.
const ROUGH_VIOLATION: f64 = 1e-2;
/// What the bound can still gain from a residual is about its cost, times this many times its relative size.
const GAIN_PER_RESIDUAL: f64 = 4.0;
/// Multipliers of this many times the typical cost suggest that the node is infeasible.
const SUSPECT_MULTIPLIER: f64 = 100.0;

/// The QP of one thread. Each solve starts where the last one ended, unless `restart` says otherwise.
#[derive(Debug, Clone)]
pub(super) struct Solver {
    node: Lagrangian,
    newton: Newton,
    best_multipliers: Vec<f64>,
    solves: u64,
}

impl Solver {
    pub fn new(program: Arc<Program>, stop: Stop) -> Self {
        Self {
            node: Lagrangian::new(program, stop),
            newton: Newton::default(),
            best_multipliers: Vec::new(),
            solves: 0,
        }
    }

    pub fn program(&self) -> &Arc<Program> {
        &self.node.program
    }

    /// The variables that are not zero, with their values, which the multipliers follow.
    pub fn start(&self) -> WarmStart {
        let (nonzeros, variables) = (&self.node.inner.nonzeros, &self.node.program.variables);
        let kept = || nonzeros.iter().filter(|nonzero| !variables[nonzero.0 as usize].is_lone);
        let count = kept().count();
        let (mut indices, mut values) =
            (Vec::with_capacity(count), Vec::with_capacity(count + self.node.multipliers.len()));
        for &(variable, value) in kept() {
            indices.push(variable);
            values.push(value);
        }
        values.extend_from_slice(&self.node.multipliers);
        WarmStart { indices: indices.into(), values: values.into(), ..WarmStart::default() }
    }

    pub fn restart(&mut self, start: &WarmStart) {
        let Lagrangian { inner, multipliers, .. } = &mut self.node;
        inner.point.fill(0.0);
        start
            .indices
            .iter()
            .zip(&start.values)
            .for_each(|(&variable, &value)| inner.point[variable as usize] = value);
        multipliers.fill(0.0);
        multipliers
            .iter_mut()
            .zip(&start.values[start.indices.len()..])
            .for_each(|(own, &value)| *own = value);
    }

    /// Takes over the state of another solver of the same model.
    pub fn follow(&mut self, other: &Self) {
        self.node.follow(&other.node);
    }

    /// Goes on from its point with another part of the whole program, and counts the work that this has taken.
    pub fn change_to(&mut self, program: Arc<Program>, stop: Stop, work: f64) {
        let mut node = Lagrangian::new(program, stop);
        node.follow(&self.node);
        (node.inner.steps, node.inner.work) = (self.node.inner.steps, self.work() + work);
        self.node = node;
    }

    pub fn node(&self) -> &Lagrangian {
        &self.node
    }

    /// An infeasible node leaves huge multipliers, which are a poor start for the next.
    pub fn forget_multipliers(&mut self) {
        self.node.multipliers.fill(0.0);
    }

    /// Solves until the bound reaches `cutoff` or is within about `accuracy` of the optimum. With an accuracy of zero, the
    /// point also satisfies the constraints as well as an LP's would.
    pub fn solve(&mut self, bounds: Bounds, cutoff: f64, accuracy: f64) -> Solved {
        self.solves += 1;
        let ranges = Range::last_of(bounds, self.node.ranges.len());
        self.node.ranges.iter_mut().zip(ranges).for_each(|(own, range)| *own = range);
        if !self.node.restrict(bounds) {
            return Solved::Bound(f64::INFINITY);
        }
        match &self.node.program.cones.ratio {
            Some(Ratio { offset, range, .. }) => self.solve_ratio((*offset, *range), cutoff, accuracy),
            None => self.solve_restricted(cutoff, accuracy),
        }
    }

    fn solve_restricted(&mut self, cutoff: f64, accuracy: f64) -> Solved {
        vectorised(
            #[inline(always)]
            || self.rounds(cutoff, accuracy),
        )
    }

    /// Dinkelbach's method. If `v − λ w` is at least `L`, then `v / w` is at least `λ + L / w`, which decides the node for `λ`
    /// at the cutoff. Only an exact solve goes on with the ratio of its point for `λ`.
    fn solve_ratio(
        &mut self,
        (offset, (least, most)): (f64, (f64, f64)),
        cutoff: f64,
        accuracy: f64,
    ) -> Solved {
        let mut solved = Solved::Failed;
        if cutoff.is_finite() {
            self.node.level = (cutoff - offset).max(0.0) + NOISE * cutoff.abs();
        }
        for _ in 0..MAX_LEVELS {
            let level = self.node.level;
            let proven = |bound: f64| offset + level + bound / if bound > 0.0 { most } else { least };
            let enough = if offset + level >= cutoff { 0.0 } else { (cutoff - offset - level) * most };
            let bound = match self.solve_restricted(enough, accuracy * least) {
                Solved::Optimal(bound) => proven(bound),
                Solved::Bound(bound) => return Solved::Bound(proven(bound)),
                failed => return failed,
            };
            self.node.reduced_costs.iter_mut().for_each(|cost| *cost /= most);
            let reached = self.objective();
            solved = Solved::Optimal(bound);
            if (accuracy > 0.0 && cutoff.is_finite())
                || reached - bound <= accuracy.max(SUBPROBLEM * reached.abs())
            {
                break;
            }
            // `objective` stays the value at the point.
            self.node.objective -= (reached - offset - level) * self.denominator();
            self.node.level = reached - offset;
        }
        solved
    }

    fn denominator(&self) -> f64 {
        self.node.program.denominator.value(&self.node.inner.point, &self.node.switches)
    }

    /// The model's objective at the point, with secants for its roots.
    fn objective(&self) -> f64 {
        let Lagrangian { program, objective, level, .. } = &self.node;
        program
            .cones
            .ratio
            .as_ref()
            .map_or(*objective, |it| it.offset + level + objective / self.denominator())
    }

    #[inline(always)]
    fn rounds(&mut self, cutoff: f64, accuracy: f64) -> Solved {
        let (mut best, mut is_held, node) = (f64::NEG_INFINITY, false, &mut self.node);
        let mut was_marginal = 0.0;
        self.newton.trust = 1.0;
        node.inner.trim();
        // A curved constraint is linearised in all variables.
        node.inner.multiply_for(!node.program.has_curved());
        for round in 0..MAX_ROUNDS {
            node.weigh(1.0);
            node.measure();
            if round > 0 {
                let (bound, loss) = node.bound(1.0);
                if bound >= cutoff {
                    return Solved::Bound(bound);
                }
                if bound - node.program.ceiling > FEASIBILITY * (node.cost_size + bound.abs()) {
                    return Solved::Bound(f64::INFINITY);
                }
                let (violation, gain) = shortfall(node);
                let exact = SUBPROBLEM * (node.cost_size + bound.abs());
                if loss + gain <= accuracy.max(exact)
                    && bound.is_finite()
                    && violation <= if accuracy > 0.0 { ROUGH_VIOLATION } else { NOISE }
                {
                    return Solved::Optimal(bound);
                }
                match if violation > NOISE { infeasibility(node) } else { 0.0 } {
                    share if share > FEASIBILITY => return Solved::Bound(f64::INFINITY),
                    // A point may satisfy the rows within their tolerance, and ever larger multipliers would cut it off.
                    share if share > NOISE && std::mem::replace(&mut was_marginal, share) > 0.5 * share => {
                        break;
                    }
                    _ => {}
                }
                // Newton's steps can overshoot. If one lowers the bound, the point first catches up with the multipliers.
                // If the bound is lower still, they go half the way back.
                let was_held =
                    std::mem::replace(&mut is_held, bound < best - exact && node.program.has_curved());
                if !is_held {
                    self.newton.trust =
                        (self.newton.trust * if was_held { 1.0 } else { TRUST_GROWTH }).min(1.0);
                    best = best.max(bound);
                    self.best_multipliers.clone_from(&node.multipliers);
                } else if was_held {
                    self.newton.trust *= 0.5;
                    node.multipliers
                        .iter_mut()
                        .zip(&self.best_multipliers)
                        .for_each(|(own, best)| *own = 0.5 * (*own + best));
                    node.weigh(1.0);
                    node.measure();
                }
            }
            if !self.newton.step(node, is_held) {
                break;
            }
        }
        // The reduced costs are not those of the best bound.
        node.reduced_costs.fill(0.0);
        if best.is_finite() { Solved::Bound(best) } else { Solved::Failed }
    }

    /// The reduced costs of the unfixed integers, by column, for the bound of an optimal solve.
    pub fn reduced_costs(&self) -> &[f64] {
        &self.node.reduced_costs
    }

    /// Writes the point in the model's columns. Free heads are left at zero.
    pub fn write_point(&self, point: &mut Vec<f64>) {
        let Lagrangian { program, inner, switches, .. } = &self.node;
        point.clone_from(&program.idle_point);
        for (variable, value) in program.variables.iter().zip(&inner.point) {
            point[variable.column] = variable.unit * value;
        }
        let mut first = 0;
        for copies in program.switches.chunk_by(|a, b| a.column == b.column) {
            let own = first..first + copies.len();
            let on = switches[own.clone()].iter().sum::<f64>() / copies.len() as f64;
            // With a big M, a switch is near zero however large its amount is.
            let is_used = inner.point[own].iter().any(|amount| amount.abs() > INTEGRALITY);
            point[copies[0].column] =
                copies[0].zero + copies[0].sign * if is_used { on.max(2.0 * INTEGRALITY) } else { on };
            first += copies.len();
        }
    }

    pub fn roots(&self) -> impl Iterator<Item = Root> {
        let node = &self.node;
        node.program.bodies.iter().enumerate().map(|(cone, body)| Root {
            range: node.ranges[cone],
            whole: body.root.unwrap_or_default(),
            body: node.bodies[cone],
            price: node.price(cone),
            excess: match body.price {
                Price::Cost(_) => None,
                Price::Multiplier(row) => Some((node.values[row], node.cost_size / node.norm(row))),
            },
        })
    }

    /// The objective at the point, with the roots in place of their secants.
    pub fn true_objective(&self) -> f64 {
        let costs = self.roots().filter(|root| root.excess.is_none());
        costs.fold(self.objective(), |sum, root| sum + root.price * root.error())
    }

    /// The binaries that are on at an integral point and not fixed by these bounds. The least valuable comes last.
    pub fn binaries_on(&self, bounds: Bounds) -> Vec<Literal> {
        let Lagrangian { program, inner, switches, .. } = &self.node;
        let mut slopes = Vec::new();
        inner.write_slopes(&mut slopes);
        let on = program.variables.iter().enumerate().filter_map(|(index, variable)| {
            let (value, column) = (inner.point[index], variable.column);
            match program.switches.get(index) {
                Some(&switch) => (switches[index] > 0.5).then_some((-value.abs(), switch)),
                None => (variable.is_integer
                    && value > variable.lower + 0.5
                    && variable.upper - variable.lower == 1.0)
                    .then_some((slopes[index], Literal { column, zero: variable.lower, sign: 1.0 })),
            }
        });
        let mut on: Vec<_> = on.filter(|it| it.1.fixed_value(bounds).is_none()).collect();
        on.dedup_by_key(|it| it.1.column);
        on.sort_by(|a, b| a.0.total_cmp(&b.0));
        on.into_iter().map(|it| it.1).collect()
    }

    /// The size of the objective's terms at the point.
    pub fn objective_size(&self) -> f64 {
        let (program, objective) = (&self.node.program, self.objective());
        let size = self
            .roots()
            .filter(|root| root.whole.high > 0.0)
            .map(|root| root.price * root.value())
            .fold(objective.abs(), f64::max)
            .max(program.cost_size);
        if size > 0.0 { size } else { self.node.cost_size }
    }

    /// An estimate of the time spent so far, in nonzeros visited. Unlike a clock, it is the same in every run.
    pub fn work(&self) -> f64 {
        self.node.inner.work
    }

    /// The solves and their steps so far.
    pub fn counts(&self) -> (u64, u64) {
        (self.solves, self.node.inner.steps)
    }
}

/// The largest violation of a constraint relative to its size, and an estimate of what the bound gains once the residuals
/// are zero.
#[inline(always)]
fn shortfall(node: &Lagrangian) -> (f64, f64) {
    let (mut violation, mut gain) = (0.0_f64, 0.0);
    for (index, constraint) in node.program.constraints.iter().enumerate() {
        let (value, residual) = (node.values[index], node.residual(index).abs());
        let side = (node.side(index) - constraint.form.constant).abs();
        let size = if constraint.body.is_some() && side > 0.0 { side } else { side.max(node.norm(index)) };
        violation = violation.max((value - constraint.upper).max(constraint.lower - value) / size);
        gain += node.multipliers[index].abs() * residual * (GAIN_PER_RESIDUAL * residual / size).min(1.0);
    }
    (violation, gain)
}

/// The bound that the multipliers prove on the zero objective, relative to their size. Leaves the Lagrangian as it was.
#[inline(never)]
fn infeasibility(node: &mut Lagrangian) -> f64 {
    let size: f64 = node
        .multipliers
        .iter()
        .enumerate()
        .map(|(index, multiplier)| multiplier.abs() * node.norm(index))
        .sum();
    if size < SUSPECT_MULTIPLIER * node.program.cost_size {
        return 0.0;
    }
    let mut bound_of = |share: f64| {
        node.weigh(share);
        node.measure();
        node.bound(share).0
    };
    let share = bound_of(0.0) / size;
    bound_of(1.0);
    share
}
