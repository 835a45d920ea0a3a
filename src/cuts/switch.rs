//! Local rows for a cone of one binary, `σ + c x ≤ w (z + α x)`, whose `w` and `z` many such cones share.
//!
//! Where `x = 1`, `z ≥ (σ + c) / w − α`. So for any `μ ≥ 0`, `z + μ w` has a least value `p` there, and a least value
//! `m` over the node's bounds. That gives `z + μ w ≥ m + (p − m) x`, which becomes exact as those bounds close in.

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

    /// Adds the more violated of two rows: that for `μ = 0`, and that whose `p` is reached at the point's `w`.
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
        // The violation, μ, p and m, where p is reached at `w = touch`.
        let row = |touch: f64, mu: f64| {
            let p = switch.least_z(touch) + if mu > 0.0 { mu * touch } else { 0.0 };
            let m = z_least + mu * w_least;
            let margin = DERIVED_BOUND * (p.abs() + m.abs() + switch.alpha.abs());
            (m + (p - m) * x - z - mu * w, mu, p - margin, m - margin)
        };
        let touch = w.max(w_least).min(w_most);
        let rows = [row(w_most, 0.0), row(touch, switch.body / (touch * touch))];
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
