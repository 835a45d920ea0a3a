//! Reads a model as items that are assigned to bins: the parts that it falls into without its assignment rows.

use crate::cone::{Affine, Row};
use crate::model::Model;
use crate::options::Settings;

/// The columns and constraints of one part, such as a bin of a packing, a queue or a warehouse.
#[derive(Debug, Default)]
pub(super) struct Bin {
    pub columns: Vec<usize>,
    pub rows: Vec<usize>,
    pub cones: Vec<usize>,
}

/// An item is a row `Σ x = 1` of binaries, each of which places the item in a different bin.
///
/// With `x₀ + x₁ = 1`, `x₀ ≤ y₀`, `x₁ ≤ y₁` and `y₀ + y₁ ≤ 1`, the first row is an item, the bins have the columns
/// `x₀, y₀` and `x₁, y₁`, and the last row is a link.
#[derive(Debug)]
pub(super) struct Bins {
    pub bins: Vec<Bin>,
    /// The row of each item.
    pub items: Vec<usize>,
    /// For each column, the item that it places.
    pub item_of: Vec<Option<usize>>,
    /// The rows over several bins that hold no item's column.
    pub links: Vec<usize>,
}

/// Disjoint sets of columns, as a forest.
struct Parts(Vec<usize>);

impl Parts {
    fn root(&mut self, mut column: usize) -> usize {
        while self.0[column] != column {
            self.0[column] = self.0[self.0[column]];
            column = self.0[column];
        }
        column
    }

    fn join(&mut self, mut columns: impl Iterator<Item = usize>) {
        let Some(first) = columns.next().map(|column| self.root(column)) else { return };
        for column in columns {
            let root = self.root(column);
            self.0[root] = first;
        }
    }
}

fn is_assignment(model: &Model, row: &Row) -> bool {
    let is_choice = |&(column, value): &(usize, f64)| value == row.upper && model.columns[column].is_binary();
    row.is_equality() && row.form.terms.len() > 1 && row.form.terms.iter().all(is_choice)
}

impl Bins {
    /// None if the option is off, the model has no item, or an assignment row is neither an item nor within one bin.
    pub fn of(model: &Model, settings: &Settings) -> Option<Self> {
        let assigns: Vec<bool> = model.rows.iter().map(|row| is_assignment(model, row)).collect();
        if !settings.assignment || !assigns.contains(&true) {
            return None;
        }
        let width = model.columns.len();
        let rows = |wanted: bool| model.rows.iter().zip(&assigns).filter(move |it| *it.1 == wanted);
        let mut is_assigned = vec![false; width];
        rows(true).flat_map(|(row, _)| row.form.columns()).for_each(|column| is_assigned[column] = true);
        let mut parts = Parts((0..width).collect());
        for (row, _) in rows(false).filter(|(row, _)| row.form.columns().any(|column| is_assigned[column])) {
            parts.join(row.form.columns());
        }
        model.cones.iter().for_each(|cone| parts.join(cone.forms().flat_map(Affine::columns)));

        let mut this =
            Self { bins: Vec::new(), items: Vec::new(), item_of: vec![None; width], links: Vec::new() };
        let (mut bin_of_root, mut bin_of) = (vec![None; width], Vec::with_capacity(width));
        for column in 0..width {
            let bin = *bin_of_root[parts.root(column)].get_or_insert(this.bins.len());
            this.bins.resize_with(this.bins.len().max(bin + 1), Bin::default);
            this.bins[bin].columns.push(column);
            bin_of.push(bin);
        }
        for (index, cone) in model.cones.iter().enumerate() {
            this.bins[bin_of[cone.forms().flat_map(Affine::columns).next()?]].cones.push(index);
        }
        let mut last_item = vec![None; this.bins.len()];
        for (index, row) in model.rows.iter().enumerate() {
            let first = bin_of[row.form.columns().next()?];
            if row.form.columns().all(|column| bin_of[column] == first) {
                this.bins[first].rows.push(index);
            } else if assigns[index] {
                let item = this.items.len();
                for column in row.form.columns() {
                    let is_taken = this.item_of[column].replace(item).is_some();
                    if is_taken || last_item[bin_of[column]].replace(item) == Some(item) {
                        return None;
                    }
                }
                this.items.push(index);
            } else {
                this.links.push(index);
            }
        }
        (!this.items.is_empty()).then_some(this)
    }
}
