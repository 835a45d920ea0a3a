//! The bounds of a node, and their narrowing by reduced costs.

use crate::cone::Bounds;
use crate::tolerance::FEASIBILITY;

#[derive(Debug, Clone, Default)]
pub(super) struct NodeBounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl NodeBounds {
    pub fn bounds(&self) -> Bounds<'_> {
        Bounds { lower: &self.lower, upper: &self.upper }
    }

    pub fn copy(&mut self, other: &Self) {
        self.lower.clone_from(&other.lower);
        self.upper.clone_from(&other.upper);
    }

    /// Intersects a column's range with another. False if the result is empty.
    pub fn restrict(&mut self, column: usize, lower: f64, upper: f64) -> bool {
        self.lower[column] = self.lower[column].max(lower);
        self.upper[column] = self.upper[column].min(upper);
        self.lower[column] <= self.upper[column]
    }
}

/// A continuous range is narrowed only to less than this share of itself. Smaller steps are not worth another LP.
const NARROWED_SHARE: f64 = 0.9;

/// A column with reduced cost `d` can move at most `(cutoff − bound) / |d|` from its cheaper bound. Returns whether a
/// bound moved, and a lower bound on the objective of the points that were ruled out.
pub(super) fn fix_by_reduced_costs(
    (integers, continuous): (&[usize], &[usize]),
    costs: &[f64],
    bound: f64,
    cutoff: f64,
    ranges: &mut NodeBounds,
) -> (bool, f64) {
    let mut least = f64::INFINITY;
    for &column in integers {
        let (cost, (lower, upper)) = (costs[column], ranges.bounds().of(column));
        if cost.abs() * (upper - lower) > cutoff - bound && cost.abs() > FEASIBILITY {
            let steps = ((cutoff - bound) / cost.abs()).floor().max(0.0);
            least = least.min(bound + (steps + 1.0) * cost.abs());
            match cost > 0.0 {
                true => ranges.upper[column] = upper.min(lower + steps),
                false => ranges.lower[column] = lower.max(upper - steps),
            }
        }
    }
    for &column in continuous {
        let (cost, (lower, upper)) = (costs[column], ranges.bounds().of(column));
        let reach = (cutoff - bound) / cost.abs();
        if reach < NARROWED_SHARE * (upper - lower) && cost.abs() > FEASIBILITY {
            least = least.min(cutoff);
            match cost > 0.0 {
                true => ranges.upper[column] = lower + reach.max(0.0),
                false => ranges.lower[column] = upper - reach.max(0.0),
            }
        }
    }
    (least < f64::INFINITY, least)
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::{NodeBounds, fix_by_reduced_costs};
    use crate::cone::{Affine, Row, Rows};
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
            let (moved, least) = fix_by_reduced_costs((&[0, 1, 2], &[3]), &costs, bound, cutoff, &mut ranges);
            fixings += usize::from(moved);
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
