//! The rule that joins rows whose left sides are multiples of each other.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::presolved::{Presolved, are_crossed};
use crate::cone::{Row, add_cancelling};

/// Merges parallel rows into one with the tightest sides; two inequalities may become an equality.
pub(super) fn apply(presolved: &mut Presolved) -> bool {
    let positions = classes(&presolved.model.rows);
    if positions.iter().copied().eq(0..positions.len()) {
        return false;
    }
    for (row, position) in std::mem::take(&mut presolved.model.rows).into_iter().zip(positions) {
        let Some(kept) = presolved.model.rows.get_mut(position) else {
            presolved.model.rows.push(row);
            continue;
        };
        let ratio = kept.form.terms[0].1 / row.form.terms[0].1;
        let (lower, upper) = if ratio > 0.0 { (row.lower, row.upper) } else { (row.upper, row.lower) };
        (kept.lower, kept.upper) = (kept.lower.max(lower * ratio), kept.upper.min(upper * ratio));
        if kept.lower > kept.upper || add_cancelling(kept.lower, -kept.upper) == 0.0 {
            presolved.is_infeasible |= are_crossed(kept.lower, kept.upper);
            kept.lower = kept.upper;
        }
    }
    true
}

/// A row's terms as a hash key that compares them after division by the first coefficient. It borrows the terms, since
/// a copy of each row would fragment the heap on a large model.
struct Direction<'a>(&'a [(usize, f64)]);

impl Direction<'_> {
    fn terms(&self) -> impl Iterator<Item = (usize, u64)> {
        self.0.iter().map(|&(column, value)| (column, (value / self.0[0].1).to_bits()))
    }
}

impl PartialEq for Direction<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.terms().eq(other.terms())
    }
}

impl Eq for Direction<'_> {}

impl Hash for Direction<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.terms().for_each(|term| term.hash(state));
    }
}

/// For each row, a number that parallel rows share. Numbers count up from zero in the order of first use.
fn classes(rows: &[Row]) -> Vec<usize> {
    let mut seen = FxHashMap::with_capacity_and_hasher(rows.len(), FxBuildHasher);
    let class_of = |row| {
        let next = seen.len();
        *seen.entry(Direction(row)).or_insert(next)
    };
    rows.iter().map(|row| &row.form.terms[..]).map(class_of).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cone::Affine;

    #[test]
    fn only_multiples_share_a_class() {
        let forms: [&[(usize, f64)]; 6] = [
            &[(0, 1.0), (1, 2.0)],
            &[(0, 1.0), (1, -2.0)],
            &[(0, -3.0), (1, -6.0)],
            &[(0, 1.0), (2, 2.0)],
            &[(0, 1.0), (1, 2.0), (2, 1.0)],
            &[(0, 0.5), (1, -1.0)],
        ];
        let rows = forms.map(|terms| Row::new(0.0, Affine::new(terms.iter().copied(), 0.0), 1.0));
        assert_eq!(classes(&rows), [0, 1, 0, 2, 3, 1]);
    }
}
