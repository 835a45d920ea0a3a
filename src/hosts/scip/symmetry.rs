//! A cone's part of SCIP's symmetry detection graph: a node for each expression, joined to the constraint's by its role.
//!
//! The column of a cone's binary sum is not in the graph, so SCIP's symmetry handling does not see a branching on it. That
//! is right only if no symmetry changes the sum. So where sums may be branched on, each cone gets a colour of its own,
//! and symmetries can only permute binaries within a cone.

use std::cell::Cell;
use std::ffi::c_int;

use super::api::{Cons, Object, Scip, api, call, scip};
use super::constraint::Constraint;
use super::parameters::options;
use super::problem::column_of;
use crate::cone::{Affine, Column, Cone, Family, Shape};
use crate::detect::Statement;
use crate::error::Result;

/// `SYM_SYMTYPE_SIGNPERM`.
const SIGNED_PERMUTATIONS: c_int = 1;
/// `SYM_CONSOPTYPE_SUM`.
const SUM: c_int = 4;

/// What SCIP has been told since the problem was transformed. It keeps its symmetries over a restart.
#[derive(Default)]
pub(super) struct Graphs {
    /// Cones that got a colour of their own, so that no symmetry maps them to another.
    coloured: Cell<u32>,
    has_uncoloured: Cell<bool>,
    /// Whether a cone gave no graph, which ends SCIP's search for symmetries.
    has_refused: Cell<bool>,
}

impl Graphs {
    pub fn forget(&self) {
        self.coloured.take();
        self.has_uncoloured.take();
        self.has_refused.take();
    }

    /// Whether every symmetry that SCIP may know leaves the binary sums of these cones as they are.
    pub fn keep_sums(&self, scip: *mut Scip, cones: &[Cone], columns: &[Column]) -> bool {
        // A SCIP that cannot be asked has symmetries only if every cone gave it a graph.
        let has_symmetries = match api().symmetry_generators {
            Some(count) => (unsafe { count(scip) }) > 0,
            None => !self.has_refused.get() && (self.coloured.get() > 0 || self.has_uncoloured.get()),
        };
        !has_symmetries
            || (!self.has_uncoloured.get() && cones.iter().all(|cone| is_sum_of_binaries(cone, columns)))
    }
}

/// Whether each square of a cone is in one binary, so that the binary sum is its whole left side. If a diagonal is split off
/// dense squares instead, a symmetry of the cone need not be one of that diagonal.
fn is_sum_of_binaries(cone: &Cone, columns: &[Column]) -> bool {
    let is_binary = |square: &Affine| {
        square.terms.len() <= 1 && square.columns().all(|column| columns[column].is_two_valued())
    };
    !cone.shape.is_sqrt() || cone.squares.iter().all(is_binary)
}

/// Reoptimization stores each branching in terms of original variables, and an extra column has no original variable.
pub(super) fn may_branch_on_ranges(scip: *mut Scip) -> bool {
    scip!(SCIPisReoptEnabled(scip)) == 0
}

/// The colour of a cone's node; none if the cone must not have a graph.
fn colour(
    scip: *mut Scip,
    graphs: &Graphs,
    is_running: bool,
    statement: &Statement,
    columns: &[Column],
) -> Result<Option<f64>> {
    let may_branch_on_sums =
        is_running || (may_branch_on_ranges(scip) && options(scip)?.settings.is_on(Family::Range));
    if !may_branch_on_sums {
        graphs.has_uncoloured.set(true);
        return Ok(Some(0.0));
    }
    if !statement.bodies().all(|cone| is_sum_of_binaries(cone, columns)) {
        graphs.has_refused.set(true);
        return Ok(None);
    }
    graphs.coloured.set(graphs.coloured.get() + 1);
    Ok(Some(graphs.coloured.get().into()))
}

/// The expressions of a statement, each with a number for its role. No two terms of a sum share a role. None if a
/// function is the caller's, whose symmetries are unknown.
fn parts(statement: &Statement) -> Option<Vec<(Affine, f64)>> {
    const ROLES: f64 = 5.0;
    let mut parts = Vec::new();
    let mut add = |first: f64, body: &Cone, heads: Vec<Affine>, weight: f64| {
        let exponent = match body.shape {
            Shape::Sqrt => 0.5,
            Shape::Power(exponent) => exponent,
            Shape::Concave(_) | Shape::Set(_) | Shape::Dense(_) => return None,
        };
        let roles = [
            body.squares.clone(),
            heads,
            vec![body.linear.clone()],
            vec![Affine::constant(exponent)],
            vec![Affine::constant(weight)],
        ];
        for (forms, role) in roles.into_iter().zip(1..) {
            parts.extend(forms.into_iter().map(|form| (form, first + f64::from(role))));
        }
        Some(())
    };
    match statement {
        Statement::Cone(cone) | Statement::Squares(cone) => {
            add(0.0, cone, cone.head.forms().cloned().collect(), 1.0)?
        }
        Statement::Sum(sum) => {
            for (term, index) in sum.terms.iter().zip(1..) {
                add(
                    ROLES * f64::from(index),
                    &term.body,
                    term.divisor.iter().cloned().collect(),
                    term.weight,
                )?;
            }
            parts.push((sum.linear.clone(), 0.0));
        }
    }
    Some(parts)
}

/// Adds a constraint to the graph, and says whether it could. `is_running` says that the LP has been set up.
pub(super) fn add_to_graph(
    scip: *mut Scip,
    graphs: &Graphs,
    is_running: bool,
    cons: *mut Cons,
    graph: Object,
) -> Result<bool> {
    let (statement, vars) = Constraint::of(cons).in_active_variables(scip)?;
    let columns: Vec<_> = vars.iter().map(|&var| column_of(scip, var)).collect();
    let Some(parts) = parts(&statement) else { return Ok(false) };
    let Some(colour) = colour(scip, graphs, is_running, &statement, &columns)? else { return Ok(false) };
    let mut centre = 0;
    call!(SCIPaddSymgraphConsnode(scip, graph, cons, 0.0, colour, &raw mut centre));
    for (form, role) in parts {
        let (terms, values): (Vec<_>, Vec<_>) =
            form.terms.iter().map(|&(column, value)| (vars[column], value)).unzip();
        let mut constant = form.constant;
        if scip!(SCIPgetSymgraphSymtype(graph)) == SIGNED_PERMUTATIONS {
            // SCIP reflects a variable in the middle of its domain.
            let middles = form.columns().map(|column| 0.5 * (columns[column].lower + columns[column].upper));
            constant += middles
                .zip(&values)
                .filter(|pair| pair.0.is_finite())
                .map(|(middle, value)| middle * value)
                .sum::<f64>();
        }
        let mut node = 0;
        call!(SCIPaddSymgraphOpnode(scip, graph, SUM, &raw mut node));
        call!(SCIPaddSymgraphEdge(scip, graph, centre, node, 1, role));
        call!(SCIPaddSymgraphVarAggregation(
            scip,
            graph,
            node,
            terms.as_ptr(),
            values.as_ptr(),
            terms.len() as c_int,
            constant
        ));
    }
    Ok(true)
}
