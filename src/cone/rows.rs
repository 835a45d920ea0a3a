//! A batch of sparse rows in compressed form.

use super::{Family, Row};

/// One row of a [`Rows`]: `lower ≤ Σ values[i] · x[columns[i]] ≤ upper`.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct RowView<'a> {
    /// The columns, each at most once.
    pub columns: &'a [u32],
    /// Their coefficients.
    pub values: &'a [f64],
    /// The lower side, or minus infinity.
    pub lower: f64,
    /// The upper side, or infinity.
    pub upper: f64,
    /// Whether the row holds only within the bounds that it was made for.
    pub local: bool,
    /// Where the row comes from.
    pub family: Family,
}

impl RowView<'_> {
    /// The `(column, coefficient)` pairs.
    pub fn terms(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.columns.iter().zip(self.values).map(|(&column, &value)| (column as usize, value))
    }

    /// By how much a point violates the row; negative if it has slack.
    ///
    /// # Panics
    /// If the point lacks a column of the row.
    pub fn violation(&self, point: &[f64]) -> f64 {
        let activity: f64 = self.terms().map(|(column, value)| value * point[column]).sum();
        (activity - self.upper).max(self.lower - activity)
    }
}

// The storage is compressed by row: row `i` has the entries `starts[i]..starts[i + 1]`. The rows `x₀ + 2 x₃ ≤ 4` and
// `x₁ ≥ 1` have `starts = [0, 2, 3]`, `columns = [0, 3, 1]`, `values = [1, 2, 1]`, `lower = [−∞, 1]`, `upper = [4, ∞]`.
/// A batch of sparse rows. Pass the same one again and its memory is reused.
#[derive(Debug, Clone)]
pub struct Rows {
    pub(crate) starts: Vec<u32>,
    pub(crate) columns: Vec<u32>,
    pub(crate) values: Vec<f64>,
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    /// For each row, its family and whether it is only locally valid.
    origins: Vec<(Family, bool)>,
}

impl Default for Rows {
    fn default() -> Self {
        Self {
            starts: vec![0],
            columns: vec![],
            values: vec![],
            lower: vec![],
            upper: vec![],
            origins: vec![],
        }
    }
}

impl Rows {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.lower.len()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.lower.is_empty()
    }

    /// The rows in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = RowView<'_>> + Clone {
        (0..self.len()).map(|index| self.row(index))
    }

    pub(crate) fn row(&self, index: usize) -> RowView<'_> {
        let span = self.starts[index] as usize..self.starts[index + 1] as usize;
        let (family, local) = self.origins[index];
        RowView {
            columns: &self.columns[span.clone()],
            values: &self.values[span],
            lower: self.lower[index],
            upper: self.upper[index],
            local,
            family,
        }
    }

    pub(crate) fn clear(&mut self) {
        self.truncate(0);
    }

    pub(crate) fn truncate(&mut self, count: usize) {
        self.starts.truncate(count + 1);
        self.columns.truncate(self.starts[count] as usize);
        self.values.truncate(self.columns.len());
        self.lower.truncate(count);
        self.upper.truncate(count);
        self.origins.truncate(count);
    }

    /// Adds a term to the row under construction, which `close` then finishes.
    pub(crate) fn push_term(&mut self, column: usize, value: f64) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    pub(crate) fn close(&mut self, lower: f64, upper: f64, family: Family, local: bool) {
        self.starts.push(self.columns.len() as u32);
        self.lower.push(lower);
        self.upper.push(upper);
        self.origins.push((family, local));
    }

    pub(crate) fn set_last_origin(&mut self, family: Family, local: bool) {
        self.origins.last_mut().into_iter().for_each(|origin| *origin = (family, local));
    }

    pub(crate) fn make_local(&mut self) {
        self.origins.iter_mut().for_each(|origin| origin.1 = true);
    }

    pub(crate) fn push(&mut self, row: RowView) {
        self.columns.extend_from_slice(row.columns);
        self.values.extend_from_slice(row.values);
        self.close(row.lower, row.upper, row.family, row.local);
    }

    pub(crate) fn push_row(&mut self, row: &Row) {
        row.form.terms.iter().for_each(|&(column, value)| self.push_term(column, value));
        self.close(row.lower, row.upper, Family::Formulation, false);
    }
}
