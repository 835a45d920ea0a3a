//! Polymatroid cuts, `√σ + Σ πₖ xₖ ≤ √t`, plain or strengthened by side constraints. `coefficients.rs` computes π.
//!
//! These rows are dense, so a round adds at most one for each cone.

use super::coefficients::PolymatroidCut;
use super::family::{CutFamily, Round};
use super::range::secant_value;
use super::tangent::write_lifted;
use crate::cone::{ConeStructure, Family};
use crate::detect::LP_BUDGET;
use crate::formulation::{ConeRecord, Strengthening};
use crate::options::Effort;
use crate::tolerance::DERIVED_BOUND;

/// If the sparse range cut (the secant) is violated too, the dense polymatroid cut is added only if its value at the
/// point closes this fraction of the gap between the secant and `√t`.
const DENSE_ADVANTAGE: f64 = 0.8;
/// The secant counts as violated if it closes this fraction of the point's shortfall. From 0 to 0.03, the mean time of seven
/// families moves by no more than two runs differ.
const LEAST_SECANT_SHARE: f64 = 1e-3;
/// With `strengthen.lp=auto`, a cone keeps computing prefix bounds by LP only while they contribute at least this
/// fraction of its cut's violation.
const LEAST_LP_CONTRIBUTION: f64 = 0.1;

#[derive(Clone)]
pub(super) struct Polymatroid {
    /// Whether this separator takes the cones that have side constraints, or those that have none.
    is_for_side_constraints: bool,
    cut: PolymatroidCut,
    /// With `strengthen.lp=auto`, how many more LPs may be solved for prefix bounds, over all cones.
    lps_left: usize,
}

impl Polymatroid {
    pub fn new(is_for_side_constraints: bool) -> Self {
        Self { is_for_side_constraints, cut: PolymatroidCut::default(), lps_left: LP_BUDGET }
    }

    /// Recomputes the current cut with prefix bounds from LPs. Unless `is_unlimited`, disables those LPs for the cone
    /// if they raised `violation` too little or the budget is spent. Returns whether the cut is strengthened, or none
    /// if no LP was solved.
    fn try_lps(
        &mut self,
        (cone, range): (&ConeStructure, (f64, f64)),
        Strengthening { prefix_bounds, lp_bound, .. }: &mut Strengthening,
        is_unlimited: bool,
        violation: impl Fn(&PolymatroidCut) -> f64,
    ) -> Option<bool> {
        let bound = lp_bound.take()?;
        if !is_unlimited {
            self.lps_left = self.lps_left.checked_sub(cone.literals.len())?;
        }
        let before = violation(&self.cut);
        prefix_bounds.push(bound);
        let is_strengthened = self.cut.compute(cone, range, prefix_bounds);
        let after = violation(&self.cut);
        *lp_bound = prefix_bounds
            .pop()
            .filter(|_| is_unlimited || after - before >= LEAST_LP_CONTRIBUTION * after.abs());
        Some(is_strengthened)
    }
}

impl CutFamily for Polymatroid {
    fn applies_to(&self, cone: &ConeRecord) -> bool {
        cone.relaxation.has_sum() && cone.strengthening.is_empty() != self.is_for_side_constraints
    }

    /// A cone with a function other than the square root is enforced only by these cuts, not by tangents.
    fn is_essential(&self) -> bool {
        true
    }

    fn separate(&mut self, ConeRecord { relaxation, strengthening }: &mut ConeRecord, round: &mut Round) {
        let (cone, scope, point) = (&relaxation.structure, round.scope(relaxation), round.builder.point);
        let (allowed, secant) = (relaxation.allowed_sqrt(point), secant_value(relaxation, scope, point));
        // `√t` at the point is an upper bound on the value of any polymatroid cut there.
        let highest = match cone.shape.set_function() {
            Some(_) => f64::INFINITY,
            None => cone.shape.of(cone.sum_at(point).max(scope.range.0)),
        };
        // A secant that is hardly violated will not be added, or changes nothing.
        let needed = if secant - allowed > LEAST_SECANT_SHARE * (highest - allowed).max(0.0) {
            secant + DENSE_ADVANTAGE * (highest - secant)
        } else {
            allowed
        };
        // Without a column for √t, this cut is also the cone's only tangent. It is then needed whenever the continuous
        // terms alone violate the cone.
        let continuous_part = &relaxation.continuous;
        let needs_tangent = relaxation.sqrt_column.is_none()
            && continuous_part.squared_norm(point).sqrt() > continuous_part.head.radius(point);
        if highest <= needed * (1.0 + DERIVED_BOUND) && !needs_tangent {
            return;
        }
        for at in round.points() {
            self.cut.sort(cone, &strengthening.tie_order, at, scope.bounds);
            let mut is_strengthened = self.cut.compute(cone, scope.range, &mut strengthening.prefix_bounds);
            let is_stabilised = !std::ptr::eq(at, point);
            if is_stabilised && self.cut.value(cone, at) <= relaxation.allowed_sqrt(at) {
                continue;
            }
            if round.is_root_node {
                let is_unlimited = round.settings.strengthen_lp == Effort::On;
                let violation = |cut: &PolymatroidCut| cut.value(cone, point) - allowed;
                is_strengthened = self
                    .try_lps((cone, scope.range), strengthening, is_unlimited, violation)
                    .unwrap_or(is_strengthened);
            }
            let (cut, value) = (&self.cut, self.cut.value(cone, point));
            if value > needed || (needs_tangent && !is_stabilised) {
                write_lifted(relaxation, value, &mut round.builder, |factor, builder| {
                    cut.write(cone, factor, builder)
                });
                let family = if is_strengthened { Family::Strengthened } else { Family::Polymatroid };
                if round.builder.emit(family, scope.is_narrowed || cut.uses_fixings(cone)) {
                    break;
                }
            }
        }
    }
}
