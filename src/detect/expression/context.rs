//! What the rest of a model says about one constraint: bounds, signs, and the sums that variables name.

use rustc_hash::FxHashMap;

use super::Expression;
use super::terms::{Terms, is_narrow};
use crate::cone::{Affine, Column, Row, add_cancelling};
use crate::model::Model;
use crate::tolerance::{INTEGRALITY, NOISE};

/// Names of names are followed this far.
const MAX_DEPTH: usize = 3;
/// The most rows of a column that are searched for its definition or its sign.
const MAX_ROWS: usize = 20;

pub(crate) struct Context<'a> {
    /// With the bounds that the rows imply.
    pub columns: Vec<Column>,
    rows: &'a [Row],
    /// Longest first.
    rows_by_column: Vec<Vec<u32>>,
    /// By column, a quadratic that it is at least.
    quadratics: FxHashMap<usize, Terms>,
}

impl<'a> Context<'a> {
    pub fn new(model: &'a Model) -> Self {
        let mut order: Vec<u32> = (0..model.rows.len() as u32).collect();
        order.sort_by_key(|&index| std::cmp::Reverse(model.rows[index as usize].form.terms.len()));
        let mut rows_by_column = vec![Vec::new(); model.columns.len()];
        for index in order {
            model.rows[index as usize].form.columns().for_each(|column| rows_by_column[column].push(index));
        }
        let columns = with_implied_bounds(model);
        Self { columns, rows: &model.rows, rows_by_column, quadratics: FxHashMap::default() }
    }

    /// Remembers `sign · (expression − side) ≤ 0` if it names a quadratic, as `x'Qx ≤ v` does.
    pub fn learn(&mut self, expression: &Expression, sign: f64, side: f64) {
        let Ok(mut terms) = Terms::of(expression, sign) else { return };
        terms.constant -= sign * side;
        if let [(name, value)] = self.names_in(&terms)[..]
            && value < 0.0
            && terms.is_quadratic()
        {
            terms.linear.retain(|term| term.0 != name);
            self.quadratics.insert(name, terms.scaled(-1.0 / value));
        }
    }

    /// The linear terms in columns that have many values and stand in no product.
    fn names_in(&self, terms: &Terms) -> Vec<(usize, f64)> {
        let mut names = terms.affine().terms;
        names.retain(|&(column, _)| !is_narrow(self.columns[column]) && terms.pair(column, column) == 0.0);
        names
    }

    /// The terms with each name replaced by what it stands for, or by something that makes them no larger. The second
    /// result says whether they stayed equal.
    pub(super) fn spelled_out(&self, terms: &Terms) -> (Terms, bool) {
        let (mut result, mut is_equal) = (terms.clone(), true);
        for (name, value) in self.names_in(terms) {
            if let Some((definition, is_exact)) = self.definition(name, value.signum(), &[]) {
                result.linear.push((name, -value));
                result.add_terms(&definition, value);
                is_equal &= is_exact;
            }
        }
        (result, is_equal)
    }

    /// A form with each name replaced by the sum that it equals.
    pub(super) fn equal_form(&self, form: &Affine) -> Affine {
        let names = form.terms.iter().filter(|term| !is_narrow(self.columns[term.0]));
        names.fold(form.clone(), |form, &(name, value)| match self.definition(name, 1.0, &[]) {
            Some((sum, true)) => form.plus(value, &sum.affine().plus(-1.0, &Affine::column(name))),
            _ => form,
        })
    }

    /// Terms in narrow columns that a column is at least (`direction` 1) or at most (−1), and whether it equals them.
    fn definition(&self, name: usize, direction: f64, path: &[usize]) -> Option<(Terms, bool)> {
        if path.len() >= MAX_DEPTH {
            return None;
        }
        let path = [path, &[name]].concat();
        let from_row = |row: &Row| {
            let side = if row.form.coefficient(name) * direction > 0.0 { row.lower } else { row.upper };
            let form =
                (side.is_finite() && row.form.terms.len() > 1).then(|| row.form.solved_for(name, side))?;
            let (mut terms, mut is_exact) =
                (Terms { constant: form.constant, ..Terms::default() }, row.is_equality());
            for &(column, value) in &form.terms {
                if is_narrow(self.columns[column]) {
                    terms.linear.push((column, value));
                    continue;
                }
                let inner = (!path.contains(&column)).then_some(column)?;
                let (inner, is_equal) = self.definition(inner, direction * value.signum(), &path)?;
                terms.add_terms(&inner, value);
                is_exact &= is_equal;
            }
            Some((terms, is_exact))
        };
        let rows = || self.rows_of(name);
        let quadratic =
            || self.quadratics.get(&name).filter(|_| direction > 0.0).map(|it| (it.clone(), false));
        (rows().filter(|row| row.is_equality()).find_map(from_row))
            .or_else(quadratic)
            .or_else(|| rows().filter(|row| !row.is_equality()).find_map(from_row))
    }

    fn rows_of(&self, column: usize) -> impl Iterator<Item = &Row> {
        self.rows_by_column[column].iter().take(MAX_ROWS).map(|&index| &self.rows[index as usize])
    }

    fn least_in_box(&self, form: &Affine) -> f64 {
        form.range(|column| (self.columns[column].lower, self.columns[column].upper)).0
    }

    /// A lower bound on a form, from the bounds and any one row. The search ends at the first one above `enough`.
    pub(super) fn least(&self, form: &Affine, enough: f64) -> f64 {
        let mut least = self.least_in_box(form);
        if least <= enough {
            for form in [form, &self.equal_form(form)] {
                // Only a row that holds back the term that falls furthest can do much.
                let fall = |term: &&(usize, f64)| self.least_in_box(&Affine::term(term.0, term.1));
                let lowest = form.terms.iter().min_by(|a, b| fall(a).total_cmp(&fall(b)));
                let rows = lowest.into_iter().flat_map(|term| self.rows_of(term.0));
                for (row, (sign, side)) in
                    rows.flat_map(|row| [(row, (1.0, row.upper)), (row, (-1.0, row.lower))])
                {
                    if side.is_finite() && least <= enough {
                        let excess = Affine { constant: -side, ..row.form.clone() }.scaled(sign);
                        least = least.max(self.least_under(form, &excess));
                    }
                }
            }
        }
        least
    }

    /// The least value of a form where `excess ≤ 0`. Any multiple of `excess` that is added gives a bound, which is
    /// concave in that multiple and bends only where a coefficient changes its sign.
    fn least_under(&self, form: &Affine, excess: &Affine) -> f64 {
        let bend = |&(column, value): &(usize, f64)| -form.coefficient(column) / value;
        let bound = |multiple: f64| self.least_in_box(&form.plus(multiple, excess));
        let is_open =
            |term: &&(usize, f64)| !(self.columns[term.0].upper - self.columns[term.0].lower).is_finite();
        let mut bends: Vec<f64> = excess.terms.iter().map(bend).filter(|&multiple| multiple > 0.0).collect();
        bends.sort_by(f64::total_cmp);
        bends.dedup_by(|next, kept| *next - *kept <= NOISE * *kept);
        let (mut low, mut high) = (0, bends.len().saturating_sub(1));
        while low < high {
            let middle = (low + high) / 2;
            if bound(bends[middle]) < bound(bends[middle + 1]) { low = middle + 1 } else { high = middle }
        }
        // With an unbounded column the bound may be finite at its bend alone, which bisection misses.
        let open = excess.terms.iter().filter(is_open).map(bend).filter(|&multiple| multiple > 0.0).take(4);
        open.chain(bends.get(low).copied()).map(bound).fold(f64::NEG_INFINITY, f64::max)
    }

    /// 1 if a form is never negative and −1 if it is never positive, and whether it is never zero either.
    pub(super) fn sign_of(&self, form: &Affine) -> Option<(f64, bool)> {
        let with = |sign: f64| {
            let least = self.least(&form.scaled(sign), NOISE);
            (least >= 0.0).then_some((sign, least > NOISE))
        };
        let likely = if self.least_in_box(&form.scaled(-1.0)) >= 0.0 { -1.0 } else { 1.0 };
        with(likely).or_else(|| with(-likely))
    }
}

/// The columns with the bounds that a few passes over the rows give them. Modelling tools write signs as rows.
fn with_implied_bounds(model: &Model) -> Vec<Column> {
    let mut columns = model.columns.clone();
    for row in std::iter::repeat_n(&model.rows, 3).flatten() {
        let is_open = |column: &Column| column.lower == f64::NEG_INFINITY || column.upper == f64::INFINITY;
        let open =
            row.form.terms.iter().filter(|term| is_open(&columns[term.0]) || row.form.terms.len() == 1);
        for (index, value) in open.copied().take(4).collect::<Vec<_>>() {
            let others = row.form.range(|column| {
                if column == index { (0.0, 0.0) } else { (columns[column].lower, columns[column].upper) }
            });
            let end = |side: f64, rest: f64| add_cancelling(side, -rest) / value;
            let ends = (end(row.lower, others.1), end(row.upper, others.0));
            let (mut lower, mut upper) = if value > 0.0 { ends } else { (ends.1, ends.0) };
            let column = &mut columns[index];
            if column.integer {
                (lower, upper) = ((lower - INTEGRALITY).ceil(), (upper + INTEGRALITY).floor());
            }
            // Crossed bounds mean that there is no solution, which the host will find.
            if lower <= column.upper && column.lower <= upper {
                (column.lower, column.upper) = (column.lower.max(lower), column.upper.min(upper));
            }
        }
    }
    columns
}
