//! Local cuts for a switch: a cone of one binary, `σ + c x ≤ w (z + α x)`, that shares `w` and `z` with other switches.
//!
//! Where `x = 1`, the cone says `z ≥ (σ + c) / w − α`. For any `μ ≥ 0`, let `p` be the minimum of `z + μ w` under that
//! condition, and `m` its minimum over the node's bounds alone. Then `z + μ w ≥ m + (p − m) x` is valid at the node,
//! and becomes exact as the bounds of `w` and `z` narrow.

use super::family::{CutFamily, Round};
use crate::cone::Family;
use crate::formulation::ConeRecord;
use crate::tolerance::{DERIVED_BOUND, INTEGRALITY};

#[derive(Clone)]
pub(super) struct Switches;

impl CutFamily for Switches {
    fn applies_to(&self, cone: &ConeRecord) -> bool {
        cone.relaxation.switch.is_some()
    }

    /// Adds the more violated of two cuts: the one with `μ = 0`, and the one with `μ = (σ + c) / w²`, for which the
    /// minimum `p` is attained at the LP point's `w`.
    fn separate(&mut self, cone: &mut ConeRecord, Round { builder, bounds, .. }: &mut Round) {
        let (Some(switch), Some(bounds)) = (&cone.relaxation.switch, bounds) else { return };
        let x = switch.literal.value(builder.point);
        if x <= INTEGRALITY || x >= 1.0 - INTEGRALITY {
            return;
        }
        let ((w_least, w_most), (z_least, _)) =
            (switch.w.range(|column| bounds.of(column)), switch.z.range(|column| bounds.of(column)));
        let (w_least, w, z) =
            (w_least.max(0.0), switch.w.value(builder.point), switch.z.value(builder.point));
        // Returns `(violation, μ, p, m)` of the cut whose minimum `p` is attained at `w = tight_w`.
        let row = |tight_w: f64, mu: f64| {
            let p = switch.least_z(tight_w) + if mu > 0.0 { mu * tight_w } else { 0.0 };
            let m = z_least + mu * w_least;
            let margin = DERIVED_BOUND * (p.abs() + m.abs() + switch.alpha.abs());
            (m + (p - m) * x - z - mu * w, mu, p - margin, m - margin)
        };
        let tight_w = w.max(w_least).min(w_most);
        let rows = [row(w_most, 0.0), row(tight_w, switch.body / (tight_w * tight_w))];
        let violated = rows.into_iter().filter(|row| row.0 > 0.0 && row.0.is_finite());
        if let Some((_, mu, p, m)) = violated.max_by(|a, b| a.0.total_cmp(&b.0)) {
            builder.add_constant(m);
            builder.add_literal(p - m, switch.literal);
            builder.add(-1.0, &switch.z);
            builder.add(-mu, &switch.w);
            builder.emit(Family::Switch, true);
        }
    }
}
