//! One step for the point and the multipliers together: the method of multipliers on the linearised constraints.
//!
//! For linear constraints the penalty is so steep that one step nearly solves the problem. For curved ones this is
//! Newton's method, damped while they are far from holding.

use super::lagrangian::Lagrangian;
use crate::relax::cholesky::Cholesky;
use crate::relax::vector::{add_scaled, largest};

/// A residual as large as a constraint's coefficients changes its multiplier by this many times the typical cost. More
/// would bury the objective's curvature under the rounding of the penalty.
const STIFFNESS: f64 = 1e6;
/// In one step the multiplier of a curved constraint keeps at least this share of its size, and grows by at most this many
/// times it.
const LEAST_KEPT_SHARE: f64 = 0.1;
const MOST_GROWTH: f64 = 4.0;
/// Beyond that, it may leave zero for the first share of a typical multiplier, and reach zero from the last. A small one
/// may also grow by the first share of its geometric mean with a typical one.
const FIRST_SHARE: f64 = 0.05;
const LAST_SHARE: f64 = 1e-10;

#[derive(Debug, Clone, Default)]
pub(super) struct Newton {
    /// The share of its usual reach that a multiplier may move by.
    pub trust: f64,
    /// The inverse of the penalty on the curved constraints.
    compliance: Vec<f64>,
    factor: Cholesky,
    rates: Vec<f64>,
}

impl Newton {
    /// Needs `weigh` and `measure`, and outdates both. With `holds_curved`, the multipliers of the curved constraints stay
    /// as they are, and the step goes to the minimum of their Lagrangian. False if the step's QP found no minimum.
    #[inline(always)]
    pub fn step(&mut self, node: &mut Lagrangian, holds_curved: bool) -> bool {
        linearise(node);
        self.set_penalty(node, holds_curved);
        if !node.inner.minimise(node.cost_size) {
            return false;
        }
        let size = node.program.variables.len();
        for (index, constraint) in node.program.constraints.iter().enumerate() {
            let (old, slack) = (node.multipliers[index], size + index);
            let mut new = if node.inner.is_free(slack) { 0.0 } else { old + node.inner.shifts[index] };
            if constraint.is_curved {
                let (fall, rise) = if holds_curved { (0.0, 0.0) } else { reach_of(node, index, self.trust) };
                new = new.max(old - fall).min(old + rise);
            }
            let side = if new > 0.0 { constraint.upper } else { constraint.lower };
            node.multipliers[index] = if side.is_finite() { new } else { 0.0 };
        }
        node.multipliers.iter().all(|multiplier| multiplier.is_finite())
    }

    #[inline(always)]
    fn set_penalty(&mut self, node: &mut Lagrangian, holds_curved: bool) {
        let count = node.multipliers.len();
        let curved = node.program.constraints.iter().take_while(|it| it.is_curved).count();
        self.compliance.clear();
        self.compliance.resize(curved * curved, 0.0);
        let knees =
            node.open.iter().filter(|_| curved > 0).map(|&amount| node.inner.terms[amount as usize].knees);
        let (sum, kneed) = knees.fold((0.0, 0.0), |(sum, count), [low, high]| {
            (sum + (high - low), count + f64::from(low < high))
        });
        let mean_knee = if sum > 0.0 { sum / kneed } else { 1.0 };
        for index in 0..count {
            let mut norm = node.norm(index);
            if index < curved {
                let row = &node.inner.rows[index];
                norm = norm.max(largest(&row.slopes)).max(largest(&row.on_switches) / mean_knee);
            }
            let compliance =
                norm * norm / (STIFFNESS * node.cost_size.max(node.multipliers[index].abs() * norm));
            if index < curved {
                let ((fall, rise), residual) = (reach_of(node, index, self.trust), node.residual(index));
                self.compliance[index * curved + index] =
                    compliance + (residual / rise).max(-residual / fall);
            } else {
                node.inner.penalty[index * count + index] = 1.0 / compliance;
            }
        }
        if curved == 0 || holds_curved {
            return node.inner.penalty[..curved * count].fill(0.0);
        }
        self.add_knee_motion(node, curved);
        self.factor.clear();
        for (index, row) in self.compliance.chunks_exact_mut(curved).enumerate() {
            let diagonal = row[index];
            self.factor.push(&mut row[..index], diagonal, f64::MIN_POSITIVE);
        }
        for (index, row) in node.inner.penalty.chunks_exact_mut(count).take(curved).enumerate() {
            row.fill(0.0);
            row[index] = 1.0;
            self.factor.solve(&mut row[..curved]);
        }
    }

    /// A change of the multipliers moves the knees, and so the switches, even where the amounts stay. This adds how much
    /// the constraints give way through that.
    #[inline(always)]
    fn add_knee_motion(&mut self, node: &Lagrangian, curved: usize) {
        for amount in node.open.iter().map(|&amount| amount as usize) {
            let (term, value) = (&node.inner.terms[amount], node.inner.point[amount]);
            let knee = term.knees[usize::from(value > 0.0)].abs();
            let is_held =
                || (term.curvature * knee * knee - term.switch_cost).abs() > 1e-9 * term.switch_cost;
            if value == 0.0 || value.abs() > knee || is_held() || term.switch_cost <= 0.0 {
                continue;
            }
            let part = |values: &[f64], of: f64| values.get(amount).map_or(0.0, |value| value / of);
            let rows = node.inner.rows[..curved].iter();
            self.rates.clear();
            self.rates.extend(
                rows.map(|row| {
                    part(&row.on_squares, term.curvature) - part(&row.on_switches, term.switch_cost)
                }),
            );
            for (row, rate) in self.compliance.chunks_exact_mut(curved).zip(&self.rates) {
                add_scaled(row, 0.5 * value.abs() * term.curvature * knee * rate, &self.rates);
            }
        }
    }
}

/// How far the multiplier of a curved constraint may fall and rise in one step.
#[inline(always)]
fn reach_of(node: &Lagrangian, index: usize, trust: f64) -> (f64, f64) {
    let (multiplier, typical) = (node.multipliers[index], node.cost_size / node.norm(index));
    let leap = if multiplier == 0.0 { typical } else { (multiplier.abs() * typical).sqrt() };
    let outward = trust * (MOST_GROWTH * multiplier.abs() + FIRST_SHARE * leap);
    let inward = (MOST_GROWTH * trust).min(1.0 - LEAST_KEPT_SHARE) * multiplier.abs() + LAST_SHARE * typical;
    (if multiplier > 0.0 { inward } else { outward }, if multiplier < 0.0 { inward } else { outward })
}

/// Puts each slack at its constraint's side, and computes the slopes of the cones.
#[inline(always)]
fn linearise(node: &mut Lagrangian) {
    let size = node.program.variables.len();
    for (index, constraint) in node.program.constraints.iter().enumerate() {
        (node.inner.point[size + index], node.inner.residuals[index]) =
            (node.side(index), node.residual(index));
        let Some(cone) = constraint.body else { continue };
        let (body, slope, row) =
            (&node.program.bodies[cone], node.secant(cone).0, &mut node.inner.rows[index]);
        row.slopes.clone_from(&constraint.form.linear);
        add_scaled(&mut row.slopes, slope, &body.form.linear);
        add_scaled(&mut row.slopes, 2.0 * slope, &node.inner.products[cone]);
        row.on_switches.clone_from(&constraint.form.on_switches);
        row.on_switches.resize(row.on_switches.len().max(body.form.on_switches.len()), 0.0);
        add_scaled(&mut row.on_switches, slope, &body.form.on_switches);
        row.on_squares.clear();
        row.on_squares.extend(body.diagonal.iter().map(|weight| slope * weight));
    }
}
