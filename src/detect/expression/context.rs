//! What the rest of a model implies for one constraint: bounds, signs, and the definitions of auxiliary columns.
//!
//! An auxiliary column abbreviates an expression, as `v` does in `√v ≤ z` with `v = c'x`.

use rustc_hash::FxHashMap;

#[cfg(feature = "highs")]
use super::polytope::Polytope;
use super::reasons::Reason;
use super::terms::{Terms, is_narrow};
use crate::cone::{Affine, Column, Cone, Row, add_cancelling, rows_by_column};
use crate::detect::amounts::Amounts;
use crate::model::{Expression, Model};
use crate::tolerance::{INTEGRALITY, NOISE};

/// The most levels of auxiliary columns that are expanded, where one is defined by others.
const MAX_DEFINITION_DEPTH: usize = 3;
/// The most rows of a column that are searched for its definition or its sign.
const MAX_SEARCHED_ROWS: usize = 20;
/// Passes of bound propagation over the rows. A few suffice to carry a sign through a short chain of auxiliary columns.
const IMPLIED_BOUND_PASSES: usize = 3;
/// The most unbounded columns of one row that are examined, since each costs a pass over the row.
const MAX_UNBOUNDED_PER_ROW: usize = 4;

pub(crate) struct Context<'a> {
    /// The columns, with bounds tightened by the rows.
    pub columns: Vec<Column>,
    /// Whether a binary switches some amount on. Which squares hold one is only known after presolve.
    pub has_amounts: bool,
    /// Whether a convex quadratic counts even where a host solver would handle it as well.
    pub takes_every_quadratic: bool,
    /// Whether no other way is left to take a constraint. Recognition then spends LPs on signs and eigenvalues on its
    /// reasons, and takes a matrix that rounding left indefinite.
    pub is_last_resort: bool,
    #[cfg(feature = "highs")]
    polytope: std::cell::RefCell<Option<Polytope>>,
    rows: &'a [Row],
    /// For each column, the rows that contain it, longest first.
    rows_by_column: Vec<Vec<u32>>,
    /// For an auxiliary column `v`, the quadratic `q` of a known constraint `q(x) ≤ v`.
    quadratics: FxHashMap<usize, Terms>,
}

impl<'a> Context<'a> {
    /// For a host solver, which keeps the constraints that are not recognised.
    pub fn new(model: &'a Model) -> Self {
        Self::with_columns(model, model.columns.clone())
    }

    /// For a model that is to hold all that it can.
    pub fn without_host(model: &'a Model) -> Self {
        // Recognition counts an integer's values by its bounds, which the caller need not have rounded.
        let columns = model.columns.iter().map(|&column| with_whole_bounds(column)).collect();
        Self { takes_every_quadratic: true, ..Self::with_columns(model, columns) }
    }

    fn with_columns(model: &'a Model, columns: Vec<Column>) -> Self {
        let mut order: Vec<_> = model.rows.iter().enumerate().collect();
        order.sort_by_key(|(_, row)| std::cmp::Reverse(row.form.terms.len()));
        let rows_by_column = rows_by_column(model.columns.len(), order.into_iter());
        let columns = with_implied_bounds(columns, &model.rows);
        // A switch may be an integer that only a row bounds by 1.
        let bounded = Model { columns, ..model.clone() };
        Self {
            has_amounts: Amounts::of_all(&bounded).has_any(),
            columns: bounded.columns,
            takes_every_quadratic: false,
            is_last_resort: false,
            #[cfg(feature = "highs")]
            polytope: Default::default(),
            rows: &model.rows,
            rows_by_column,
            quadratics: FxHashMap::default(),
        }
    }

    /// Remembers `sign · (expression − side) ≤ 0` if it bounds an auxiliary column by a quadratic, as `x'Qx ≤ v` does.
    pub fn learn(&mut self, expression: &Expression, sign: f64, side: f64) {
        let Ok(mut terms) = Terms::of(expression, sign) else { return };
        terms.constant -= sign * side;
        if let [(auxiliary, value)] = self.auxiliaries_in(&terms)[..]
            && value < 0.0
            && terms.is_quadratic()
        {
            terms.linear.retain(|term| term.0 != auxiliary);
            self.quadratics.insert(auxiliary, terms.scaled(-1.0 / value));
        }
    }

    /// Whether `terms ≤ 0` is `v ≤ q`, where `learn` has seen `q ≤ v`.
    pub(super) fn reverses_a_definition(&self, terms: &Terms) -> bool {
        let [(auxiliary, value @ 0.0..)] = self.auxiliaries_in(terms)[..] else { return false };
        self.quadratics.get(&auxiliary).is_some_and(|known| {
            let own = terms.scaled(-1.0 / value);
            (&own.pairs, &own.products) == (&known.pairs, &known.products)
        })
    }

    pub(super) fn body_of(&self, terms: &Terms) -> Result<Cone, Reason> {
        terms.body(&self.columns, self.is_last_resort)
    }

    /// The linear terms that may be auxiliary columns: those with more than two values that are not also squared.
    pub(super) fn auxiliaries_in(&self, terms: &Terms) -> Vec<(usize, f64)> {
        let mut auxiliaries = terms.affine().terms;
        auxiliaries
            .retain(|&(column, _)| !is_narrow(self.columns[column]) && terms.pair(column, column) == 0.0);
        auxiliaries
    }

    /// Replaces each auxiliary column by its definition, or by a bound on it that cannot increase the terms. The flag
    /// is true if all replacements were equalities.
    pub(super) fn spelled_out(&self, terms: &Terms) -> (Terms, bool) {
        let (mut result, mut is_equal) = (terms.clone(), true);
        for (auxiliary, value) in self.auxiliaries_in(terms) {
            if let Some((definition, is_exact)) = self.definition(auxiliary, value.signum(), &[]) {
                result.linear.push((auxiliary, -value));
                result.add_terms(&definition, value);
                is_equal &= is_exact;
            }
        }
        (result, is_equal)
    }

    /// The form with each auxiliary column replaced by the sum that equalities define it as, where there is one.
    pub fn equal_form(&self, form: &Affine) -> Affine {
        let auxiliaries = form.terms.iter().filter(|term| !is_narrow(self.columns[term.0]));
        auxiliaries.fold(form.clone(), |form, &(auxiliary, value)| {
            match self.definition(auxiliary, 1.0, &[]) {
                Some((sum, true)) => form.plus(value, &sum.affine().plus(-1.0, &Affine::column(auxiliary))),
                _ => form,
            }
        })
    }

    /// An expression that bounds an auxiliary column from below (`direction` 1) or above (−1), and whether the two are
    /// equal. It is linear in fixed or two-valued columns, or uses a quadratic from `learn`. `path` lists the columns
    /// being expanded, to avoid cycles.
    fn definition(&self, auxiliary: usize, direction: f64, path: &[usize]) -> Option<(Terms, bool)> {
        if path.len() >= MAX_DEFINITION_DEPTH {
            return None;
        }
        let path = [path, &[auxiliary]].concat();
        let from_row = |row: &Row| {
            let side = if row.form.coefficient(auxiliary) * direction > 0.0 { row.lower } else { row.upper };
            let form = (side.is_finite() && row.form.terms.len() > 1)
                .then(|| row.form.solved_for(auxiliary, side))?;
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
        let rows = || self.rows_of(auxiliary);
        let quadratic =
            || self.quadratics.get(&auxiliary).filter(|_| direction > 0.0).map(|it| (it.clone(), false));
        (rows().filter(|row| row.is_equality()).find_map(from_row))
            .or_else(quadratic)
            .or_else(|| rows().filter(|row| !row.is_equality()).find_map(from_row))
    }

    fn rows_of(&self, column: usize) -> impl Iterator<Item = &Row> {
        self.rows_by_column[column].iter().take(MAX_SEARCHED_ROWS).map(|&index| &self.rows[index as usize])
    }

    fn least_in_box(&self, form: &Affine) -> f64 {
        form.range_in(&self.columns).0
    }

    /// A lower bound on a form, from the column bounds and at most one row. The search stops once the bound exceeds
    /// `enough`.
    pub(super) fn least(&self, form: &Affine, enough: f64) -> f64 {
        let mut least = self.least_in_box(form);
        if least <= enough {
            for form in [form, &self.equal_form(form)] {
                // Only the rows of the term with the lowest minimum are tried, since other rows can raise the bound
                // little.
                let term_minimum = |term: &&(usize, f64)| self.least_in_box(&Affine::term(term.0, term.1));
                let lowest = form.terms.iter().min_by(|a, b| term_minimum(a).total_cmp(&term_minimum(b)));
                let rows = lowest.into_iter().flat_map(|term| self.rows_of(term.0));
                for (row, (sign, side)) in rows.flat_map(|row| row.sides().map(move |side| (row, side))) {
                    if least <= enough {
                        let excess = Affine { constant: -side, ..row.form.scaled(sign) };
                        least = least.max(self.least_under(form, &excess));
                    }
                }
            }
        }
        least
    }

    /// A Lagrangian lower bound on `form` subject to `excess ≤ 0`. For any `λ ≥ 0`, the minimum of `form + λ excess`
    /// over the column bounds is valid. It is concave in λ, with breakpoints where a coefficient changes sign, so
    /// bisection over the breakpoints finds the best.
    fn least_under(&self, form: &Affine, excess: &Affine) -> f64 {
        let breakpoint = |&(column, value): &(usize, f64)| -form.coefficient(column) / value;
        let bound = |multiple: f64| self.least_in_box(&form.plus(multiple, excess));
        let is_unbounded =
            |term: &&(usize, f64)| !(self.columns[term.0].upper - self.columns[term.0].lower).is_finite();
        let mut breakpoints: Vec<f64> =
            excess.terms.iter().map(breakpoint).filter(|&multiple| multiple > 0.0).collect();
        breakpoints.sort_by(f64::total_cmp);
        breakpoints.dedup_by(|next, kept| *next - *kept <= NOISE * *kept);
        let (mut low, mut high) = (0, breakpoints.len().saturating_sub(1));
        while low < high {
            let middle = (low + high) / 2;
            if bound(breakpoints[middle]) < bound(breakpoints[middle + 1]) {
                low = middle + 1
            } else {
                high = middle
            }
        }
        // With an unbounded column, the bound may be finite only at that column's breakpoint, which bisection misses.
        let unbounded = excess
            .terms
            .iter()
            .filter(is_unbounded)
            .map(breakpoint)
            .filter(|&multiple| multiple > 0.0)
            .take(MAX_UNBOUNDED_PER_ROW);
        unbounded.chain(breakpoints.get(low).copied()).map(bound).fold(f64::NEG_INFINITY, f64::max)
    }

    /// A lower bound on a form from all rows, which only the last resort finds.
    fn least_by_lp(&self, form: &Affine) -> f64 {
        #[cfg(feature = "highs")]
        if self.is_last_resort {
            let mut polytope = self.polytope.borrow_mut();
            return polytope.get_or_insert_with(|| Polytope::new(&self.columns, self.rows)).least(form);
        }
        self.least_in_box(form)
    }

    /// The best lower bound on a form that is known.
    pub fn best_least(&self, form: &Affine) -> f64 {
        self.least(form, f64::INFINITY).max(self.least_by_lp(form))
    }

    /// The sign of a form (1 if it is never negative, −1 if never positive), and whether it is also never zero. None if
    /// neither sign can be proved.
    pub fn sign_of(&self, form: &Affine) -> Option<(f64, bool)> {
        let likely = if self.least_in_box(&form.scaled(-1.0)) >= 0.0 { -1.0 } else { 1.0 };
        let by = |least: &dyn Fn(&Affine) -> f64| {
            let mut bounds = [likely, -likely].into_iter().map(|sign| (sign, least(&form.scaled(sign))));
            bounds.find(|bound| bound.1 >= 0.0).map(|(sign, least)| (sign, least > NOISE))
        };
        by(&|form| self.least(form, NOISE)).or_else(|| by(&|form| self.least_by_lp(form)))
    }

    /// The sign of a form that is never zero.
    pub fn strict_sign_of(&self, form: &Affine) -> Option<f64> {
        let (sign, is_strict) = self.sign_of(form)?;
        (is_strict || self.least_by_lp(&form.scaled(sign)) > NOISE).then_some(sign)
    }
}

fn with_whole_bounds(column: Column) -> Column {
    let (lower, upper) = ((column.lower - INTEGRALITY).ceil(), (column.upper + INTEGRALITY).floor());
    if column.integer && lower <= upper { Column { lower, upper, ..column } } else { column }
}

/// The columns after a few passes of bound propagation. Modelling tools often write a bound such as `z ≥ 0` as a row.
fn with_implied_bounds(mut columns: Vec<Column>, rows: &[Row]) -> Vec<Column> {
    for row in std::iter::repeat_n(rows, IMPLIED_BOUND_PASSES).flatten() {
        let is_unbounded =
            |column: &Column| column.lower == f64::NEG_INFINITY || column.upper == f64::INFINITY;
        let unbounded =
            row.form.terms.iter().filter(|term| is_unbounded(&columns[term.0]) || row.form.terms.len() == 1);
        for (index, value) in unbounded.copied().take(MAX_UNBOUNDED_PER_ROW).collect::<Vec<_>>() {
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
