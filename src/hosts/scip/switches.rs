//! Amounts that SCIP's indicator and semicontinuous constraints switch on.

use std::ffi::c_int;

use rustc_hash::FxHashSet;

use super::api::{Var, array, c_text, scip, text};
use super::problem::{Columns, add_linear, add_variable, constraints_of, is_binding};
use crate::cone::{Affine, Column, Row};
use crate::detect::multiple_of_literal;
use crate::error::Result;
use crate::model::Model;

/// `SCIP_BOUNDTYPE_UPPER`.
const UPPER_BOUND: c_int = 1;
/// A larger one could leave the search undecided, and without the bound that it has if the slack stays free.
const LARGEST_BIG_M: f64 = 1e12;

/// An indicator constraint says that the slack of a linear row is zero where a binary is 1. The model has that row, so it
/// only needs to know which literal the slack depends on.
pub(super) fn add_indicators(columns: &Columns, model: &mut Model) {
    for cons in constraints_of(columns.scip, c"indicator").into_iter().filter(|&cons| is_binding(cons)) {
        let form = |var: *mut Var, factor: f64, constant: f64| {
            columns.form([(var, factor)].into_iter(), constant).ok()
        };
        let slack = form(scip!(SCIPgetSlackVarIndicator(cons)), 1.0, 0.0);
        let is_off = form(scip!(SCIPgetBinaryVarIndicator(cons)), -1.0, 1.0);
        if let (Some(slack), Some((literal, _))) =
            (slack, is_off.and_then(|form| multiple_of_literal(&form, model)))
        {
            model.indicators.push((slack, literal));
        }
    }
}

/// States the indicator constraints as rows, for a search that SCIP does not take part in. A slack never needs to be larger
/// than its one row can ask for, so that is its big M. A slack without such a bound stays free, which relaxes the model.
pub(super) fn state_indicators(model: &mut Model) {
    if model.indicators.is_empty() {
        return;
    }
    let bounds = model.implied_bounds();
    let (mut uses, mut needed) = (vec![0; bounds.len()], vec![f64::INFINITY; bounds.len()]);
    model.cones.iter().flat_map(|cone| cone.forms()).flat_map(Affine::columns).for_each(|it| uses[it] = 2);
    let slacks: FxHashSet<usize> = model.indicators.iter().flat_map(|it| it.0.columns()).collect();
    for row in &model.rows {
        row.form.columns().for_each(|column| uses[column] += 1);
        let mut own = row.form.terms.iter().filter(|term| slacks.contains(&term.0));
        let (Some(&(slack, value)), None) = (own.next(), own.next()) else { continue };
        let (least, most) =
            row.form.range(|column| if column == slack { (0.0, 0.0) } else { bounds[column] });
        needed[slack] = match (row.lower.is_finite(), row.upper.is_finite()) {
            (false, true) if value < 0.0 => (row.upper - most) / value,
            (true, false) if value > 0.0 => (row.lower - least) / value,
            _ => f64::INFINITY,
        };
    }
    for (form, literal) in model.indicators.clone() {
        let [(slack, 1.0)] = form.terms[..] else { continue };
        let is_free_to_shrink =
            uses[slack] == 1 && model.columns[slack].cost >= 0.0 && !model.columns[slack].integer;
        let most = if is_free_to_shrink { needed[slack].max(bounds[slack].0) } else { f64::INFINITY };
        let most = most.min(bounds[slack].1).max(0.0);
        if form.constant == 0.0 && most < LARGEST_BIG_M {
            let link = Affine::new(
                [(slack, 1.0), (literal.column, -most * literal.sign)],
                most * literal.sign * literal.zero,
            );
            model.rows.push(Row::new(f64::NEG_INFINITY, link, 0.0));
        }
    }
}

/// A column that is zero or between two bounds of one sign.
pub(super) struct Semicontinuous {
    column: usize,
    least: f64,
    most: f64,
}

impl Semicontinuous {
    /// Those with finite bounds. SCIP writes each as the disjunction `y ≤ 0` or `y ≥ least`.
    pub fn all(columns: &Columns, model: &Model) -> Vec<Self> {
        let (scip, disjunctions) = (columns.scip, constraints_of(columns.scip, c"bounddisjunction"));
        let read = |cons| {
            let count = scip!(SCIPgetNVarsBounddisjunction(scip, cons));
            let &[var, other] = array(scip!(SCIPgetVarsBounddisjunction(scip, cons)), count) else {
                return None;
            };
            let kinds = array(scip!(SCIPgetBoundtypesBounddisjunction(scip, cons)), count);
            let bounds = array(scip!(SCIPgetBoundsBounddisjunction(scip, cons)), count);
            let column = *columns.positions.get(&var).filter(|_| var == other && kinds[0] != kinds[1])?;
            let (below, above) =
                if kinds[0] == UPPER_BOUND { (bounds[0], bounds[1]) } else { (bounds[1], bounds[0]) };
            let (least, most) = match model.bounds_of(column) {
                (0.0, upper) if below == 0.0 => (above, upper),
                (lower, 0.0) if above == 0.0 => (lower, below),
                _ => return None,
            };
            (below < above && least <= most && (most - least).is_finite()).then_some(Self {
                column,
                least,
                most,
            })
        };
        disjunctions.into_iter().filter(|&cons| is_binding(cons)).filter_map(read).collect()
    }

    /// `least x ≤ y ≤ most x`, as two forms that are not negative.
    fn links(&self, amount: usize, switch: usize) -> [Affine; 2] {
        [[1.0, -self.least], [-1.0, self.most]]
            .map(|[own, switch_value]| Affine::new([(amount, own), (switch, switch_value)], 0.0))
    }

    /// Gives the column a binary in a model.
    pub fn add_to(&self, model: &mut Model) {
        model.columns.push(Column::binary(0.0));
        let links = self.links(self.column, model.columns.len() - 1);
        model.rows.extend(links.map(|form| Row::new(0.0, form, f64::INFINITY)));
    }

    /// Gives the column a binary in SCIP's problem.
    pub fn install(&self, columns: &Columns) -> Result<()> {
        let (scip, amount) = (columns.scip, columns.vars[self.column]);
        let name = format!("{}_is_on_{}", text(scip!(SCIPvarGetName(amount))), scip!(SCIPgetNConss(scip)));
        let vars = [amount, add_variable(scip, &name, Column::binary(0.0), false)?];
        let add = |(side, form): (&str, Affine)| {
            add_linear(scip, &c_text(&format!("{name}_{side}")), &vars, 0.0, &form, f64::INFINITY)
        };
        ["least", "most"].into_iter().zip(self.links(0, 1)).try_for_each(add)
    }
}
