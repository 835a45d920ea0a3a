//! Solves the QP of one node after another, and answers what a search asks about it.

use std::sync::Arc;

use super::lagrangian::Lagrangian;
use super::newton::Newton;
use super::program::{Price, Program};
use super::range::Range;
use super::vector::vectorised;
use crate::cone::{Bounds, Literal};
use crate::stop::Stop;
use crate::tolerance::{FEASIBILITY, INTEGRALITY, NOISE, SUBPROBLEM};

/// The most Newton steps of one solve. Multipliers that start at zero can need twenty to reach their size.
const MAX_ROUNDS: usize = 100;
/// Each overshoot halves the reach of the next steps, and each step that raises the bound multiplies it by this.
const TRUST_GROWTH: f64 = 1.5;
/// A solve that need not be exact may end with a constraint violated by this share of its size.
const ROUGH_VIOLATION: f64 = 1e-2;
/// What the bound can still gain from a residual is about its cost, times this many times its relative size.
const GAIN_PER_RESIDUAL: f64 = 4.0;
/// Multipliers of this many times the typical cost suggest that the node is infeasible.
const SUSPECT_MULTIPLIER: f64 = 100.0;
/// A range that is narrower than this share of its upper end is not split: its secant is exact to rounding.
const LEAST_WIDTH: f64 = 1e-6;
/// Near zero, that share is of at least this part of the whole range. A range that starts at zero would never be narrow.
const APEX: f64 = 1e-4;
/// The root has no tangent at zero, so one is taken at this share of its largest value or above.
const LEAST_TANGENT: f64 = 1e-6;
/// The estimated memory of a `Start` without its entries, with reference counts and allocator overhead.
const START_BYTES: usize = 96;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Solved {
    /// A proven bound that is as near to the optimum as was asked.
    Optimal(f64),
    /// A proven bound that reaches the cutoff. Infinite for an infeasible node.
    Pruned(f64),
    /// The steps did not converge. The bound is still proven, and may be minus infinity.
    Stalled(f64),
}

impl Solved {
    pub fn bound(self) -> f64 {
        let (Self::Optimal(bound) | Self::Pruned(bound) | Self::Stalled(bound)) = self;
        bound
    }
}

/// A node's point and multipliers, from which its children start.
#[derive(Debug, Default)]
pub(crate) struct Start {
    /// The variables that are not zero.
    variables: Box<[u32]>,
    /// Their values, and then the multipliers.
    values: Box<[f64]>,
}

impl Start {
    pub fn bytes(&self) -> usize {
        START_BYTES + size_of_val(&*self.variables) + size_of_val(&*self.values)
    }
}

/// The QP of one thread. Each solve starts where the last one ended, unless `restart` says otherwise.
#[derive(Debug, Clone)]
pub(crate) struct Solver {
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

    pub fn start(&self) -> Start {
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
        Start { variables: indices.into(), values: values.into() }
    }

    pub fn restart(&mut self, start: &Start) {
        let Lagrangian { inner, multipliers, .. } = &mut self.node;
        inner.point.fill(0.0);
        start
            .variables
            .iter()
            .zip(&start.values)
            .for_each(|(&variable, &value)| inner.point[variable as usize] = value);
        multipliers.fill(0.0);
        multipliers
            .iter_mut()
            .zip(&start.values[start.variables.len()..])
            .for_each(|(own, &value)| *own = value);
    }

    /// Takes over the state of another solver of the same program.
    pub fn follow(&mut self, other: &Self) {
        self.node.follow(&other.node);
    }

    /// An infeasible node leaves huge multipliers, which are a poor start for the next.
    pub fn forget_multipliers(&mut self) {
        self.node.multipliers.fill(0.0);
    }

    /// Solves until the bound reaches `cutoff` or is within about `accuracy` of the optimum. With an accuracy of zero, the
    /// point also satisfies the constraints as well as an LP's would.
    pub fn solve(&mut self, bounds: Bounds, ranges: &[Range], cutoff: f64, accuracy: f64) -> Solved {
        self.solves += 1;
        self.node.ranges.copy_from_slice(ranges);
        if !self.node.restrict(bounds) {
            return Solved::Pruned(f64::INFINITY);
        }
        vectorised(
            #[inline(always)]
            || self.rounds(cutoff, accuracy),
        )
    }

    #[inline(always)]
    fn rounds(&mut self, cutoff: f64, accuracy: f64) -> Solved {
        let (mut best, mut is_held, node) = (f64::NEG_INFINITY, false, &mut self.node);
        let mut was_marginal = 0.0;
        self.newton.trust = 1.0;
        node.inner.multiply();
        for round in 0..MAX_ROUNDS {
            node.weigh(1.0);
            node.measure();
            if round > 0 {
                let (bound, loss) = node.bound(1.0);
                if bound >= cutoff {
                    return Solved::Pruned(bound);
                }
                if bound - node.program.ceiling > FEASIBILITY * (node.cost_size + bound.abs()) {
                    return Solved::Pruned(f64::INFINITY);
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
                    share if share > FEASIBILITY => return Solved::Pruned(f64::INFINITY),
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
        Solved::Stalled(best)
    }

    /// The reduced costs of the unfixed integers, by column, for the bound of an optimal solve.
    pub fn reduced_costs(&self) -> &[f64] {
        &self.node.reduced_costs
    }

    /// The column and the value of each integer that was not fixed in the last solve and is fractional.
    pub fn fractional(&self) -> impl Iterator<Item = (usize, f64)> {
        let Lagrangian { program, inner, switches, .. } = &self.node;
        let is_fractional = |value: f64| value != 1.0 && (value - value.round()).abs() > INTEGRALITY;
        let values = inner.nonzeros.iter().filter_map(move |&(index, value)| {
            let (index, variable) = (index as usize, &program.variables[index as usize]);
            let Some(switch) = program.switches.get(index) else {
                let is_wanted = variable.is_integer && !variable.is_lone && is_fractional(value);
                return is_wanted.then_some((variable.column, value));
            };
            // With a big M, a switch is near zero however large its amount is.
            let on = if value.abs() > INTEGRALITY {
                switches[index].max(2.0 * INTEGRALITY)
            } else {
                switches[index]
            };
            is_fractional(on).then_some((switch.column, switch.zero + switch.sign * on))
        });
        values.chain(self.node.lone_integers().filter(move |it| is_fractional(it.1)))
    }

    /// Writes the point in the model's columns. Free heads are left at zero.
    pub fn write_point(&self, point: &mut Vec<f64>) {
        let Lagrangian { program, inner, switches, .. } = &self.node;
        point.clone_from(&program.idle_point);
        program
            .variables
            .iter()
            .zip(&inner.point)
            .for_each(|(variable, value)| point[variable.column] = variable.unit * value);
        program
            .switches
            .iter()
            .zip(switches)
            .for_each(|(switch, value)| point[switch.column] = switch.zero + switch.sign * value);
    }

    /// `√v` of a cone at the point.
    pub fn root(&self, cone: usize) -> f64 {
        self.node.bodies[cone].max(0.0).sqrt()
    }

    /// The ranges whose secants are the tangents at the point's roots.
    pub fn tangents(&self) -> Vec<Range> {
        let at = |(cone, whole): (usize, Range)| {
            let root = self.root(cone).max(LEAST_TANGENT * whole.high).min(whole.high);
            Range { low: root, high: root }
        };
        self.node.program.ranges().into_iter().enumerate().map(at).collect()
    }

    /// The objective at the point, with the roots in place of their secants.
    pub fn true_objective(&self) -> f64 {
        let bodies = self.node.program.bodies.iter().enumerate().filter(|it| it.1.root.is_some());
        bodies.fold(self.node.objective, |sum, (cone, body)| match body.price {
            Price::Cost(cost) => sum + cost * self.secant_error(cone),
            Price::Multiplier(_) => sum,
        })
    }

    fn secant_error(&self, cone: usize) -> f64 {
        let (slope, intercept) = self.node.secant(cone);
        self.root(cone) - (intercept + slope * self.node.bodies[cone])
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
                None => {
                    (variable.is_integer && value > variable.lower && variable.upper - variable.lower == 1.0)
                        .then_some((slopes[index], Literal { column, zero: variable.lower, sign: 1.0 }))
                }
            }
        });
        let mut on: Vec<_> = on.filter(|it| it.1.fixed_value(bounds).is_none()).collect();
        on.sort_by(|a, b| a.0.total_cmp(&b.0));
        on.into_iter().map(|it| it.1).collect()
    }

    fn splittable(&self) -> impl Iterator<Item = usize> {
        let Lagrangian { program, ranges, .. } = &self.node;
        let is_wide =
            |Range { low, high }: Range, whole: Range| high - low > LEAST_WIDTH * high.max(APEX * whole.high);
        (0..ranges.len())
            .filter(move |&cone| program.bodies[cone].root.is_some_and(|whole| is_wide(ranges[cone], whole)))
    }

    /// The cone whose secant can cost the bound most, and that cost.
    pub fn worst_secant(&self) -> Option<(usize, f64)> {
        let cost = |cone: usize| {
            let known = self.node.price(cone) * self.node.ranges[cone].worst_error();
            let Price::Multiplier(row) = self.node.program.bodies[cone].price else { return known };
            // A secant that is too weak to bind has no multiplier, so the violation of the cone itself counts too.
            let violation = self.node.values[row].min(0.0) + self.secant_error(cone);
            known.max(violation * self.node.cost_size / self.node.norm(row))
        };
        self.splittable().map(|cone| (cone, cost(cone))).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// A cone that the point violates although it satisfies the secant, and whose range can be split.
    pub fn violated_cone(&self) -> Option<usize> {
        self.splittable().find(|&cone| {
            let Price::Multiplier(row) = self.node.program.bodies[cone].price else { return false };
            self.node.values[row] + self.secant_error(cone) > 0.1 * FEASIBILITY * self.root(cone)
        })
    }

    /// Two ranges for a cone that hold all solutions whose objective is less than `gap` above the last bound.
    pub fn split(&self, cone: usize, gap: f64) -> [Range; 2] {
        self.node.ranges[cone].split(gap / self.node.price(cone), self.root(cone))
    }

    /// The size of the objective's terms at the point.
    pub fn objective_size(&self) -> f64 {
        let Lagrangian { program, objective, .. } = &self.node;
        let roots = (0..program.bodies.len()).filter(|&cone| program.bodies[cone].root.is_some());
        let size = roots
            .map(|cone| self.node.price(cone) * self.root(cone))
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
