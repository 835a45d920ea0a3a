//! Narrows bounds by reduced costs.

use super::trail::Change;
use crate::cone::Bounds;
use crate::tolerance::FEASIBILITY;

/// A continuous range is narrowed only to less than this share of itself. Smaller steps are not worth another LP.
const NARROWED_SHARE: f64 = 0.9;

/// A column with reduced cost `d` can move at most `(cutoff − bound) / |d|` from its cheaper bound. Appends the narrower
/// ranges, and returns a lower bound on the objective of the points that they rule out.
pub(crate) fn fix_by_reduced_costs(
    (integers, continuous): (&[usize], &[usize]),
    (costs, bound): (&[f64], f64),
    (bounds, cutoff): (Bounds, f64),
    changes: &mut Vec<Change>,
) -> f64 {
    let mut least = f64::INFINITY;
    let mut limit = |column: usize, reach: f64| {
        let (lower, upper) = bounds.of(column);
        let (lower, upper) =
            if costs[column] > 0.0 { (lower, lower + reach) } else { (upper - reach, upper) };
        changes.push(Change { column, lower, upper });
    };
    for &column in integers {
        let (cost, (lower, upper)) = (costs[column].abs(), bounds.of(column));
        if cost * (upper - lower) > cutoff - bound && cost > FEASIBILITY {
            let steps = ((cutoff - bound) / cost).floor().max(0.0);
            least = least.min(bound + (steps + 1.0) * cost);
            limit(column, steps);
        }
    }
    for &column in continuous {
        let (cost, (lower, upper)) = (costs[column].abs(), bounds.of(column));
        if (cutoff - bound) / cost < NARROWED_SHARE * (upper - lower) && cost > FEASIBILITY {
            least = least.min(cutoff);
            limit(column, ((cutoff - bound) / cost).max(0.0));
        }
    }
    least
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::fix_by_reduced_costs;
    use crate::cone::{Affine, Row, Rows};
    use crate::domain::NodeBounds;
    use crate::dual_bound::prove;
    use crate::tests::seeds;

    /// The multipliers are arbitrary, as those of an LP that HiGHS solved badly would be.
    #[test]
    fn no_bound_or_fixing_from_any_multipliers_removes_a_better_point() {
        let mut fixings = 0;
        for (seed, mut random) in seeds(500) {
            let mut form = || Affine::new((0..4).map(|column| (column, random.random_range(-2.0..2.0))), 0.0);
            let (objective, forms) = (form(), [form(), form()]);
            let mut rows = Rows::default();
            rows.push_row(&Row::new(-1.0, forms[0].clone(), 2.0));
            rows.push_row(&Row::new(f64::NEG_INFINITY, forms[1].clone(), 1.0));
            let mut ranges = NodeBounds { lower: vec![-1.0; 4], upper: vec![2.0; 4] };
            let mut costs: Vec<f64> = (0..4).map(|column| objective.coefficient(column)).collect();
            let multipliers: Vec<_> = rows.iter().map(|row| (row, random.random_range(-0.5..0.5))).collect();
            let bound = prove(&mut costs, multipliers.into_iter(), ranges.bounds(), &[0.0; 4], 1e-7).bound;
            let cutoff = bound + random.random_range(0.0..6.0);
            let mut changes = Vec::new();
            let least = fix_by_reduced_costs(
                (&[0, 1, 2], &[3]),
                (&costs, bound),
                (ranges.bounds(), cutoff),
                &mut changes,
            );
            changes.iter().for_each(|it| ranges.set(it.column, (it.lower, it.upper)));
            fixings += usize::from(!changes.is_empty());
            for code in 0..64 * 13 {
                let point = [code & 3, code >> 2 & 3, code >> 4 & 3].map(f64::from);
                let point = [point[0], point[1], point[2], f64::from(code >> 6) / 4.0].map(|it| it - 1.0);
                let is_kept = (0..4).all(|it| (ranges.lower[it]..=ranges.upper[it]).contains(&point[it]));
                if rows.iter().all(|row| row.violation(&point) <= 0.0) {
                    assert!(least >= cutoff, "seed {seed}");
                    assert!(objective.value(&point) >= if is_kept { bound } else { least }, "seed {seed}");
                }
            }
        }
        assert!(fixings > 100);
    }
}
