//! Finds rows whose left sides are multiples of each other.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::cone::Row;

/// Terms up to a factor. It borrows them, since a copy for each row scatters the heap of a large model.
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
pub(super) fn classes(rows: &[Row]) -> Vec<usize> {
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
