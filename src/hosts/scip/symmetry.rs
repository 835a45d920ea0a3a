//! A cone's part of SCIP's symmetry detection graph: a node for each expression, joined to the constraint's by its role.

use std::ffi::c_int;

use super::api::{Bool, Code, Cons, Object, Scip, call, scip};
use super::constraint::Constraint;
use super::plugin::guarded;
use super::problem::column_of;
use crate::cone::Shape;

const SIGNED_PERMUTATIONS: c_int = 1;
const SUM: c_int = 4;

pub(super) unsafe extern "C" fn graph(
    scip: *mut Scip,
    _: Object,
    cons: *mut Cons,
    graph: Object,
    known: *mut Bool,
) -> Code {
    guarded(scip, || {
        unsafe { known.write(0) };
        let (cone, vars) = Constraint::of(cons).in_active_variables(scip)?;
        let exponent = match cone.shape {
            Shape::Root => 0.5,
            Shape::Power(exponent) => exponent,
            // Nothing is known of the symmetries of a caller's function.
            Shape::Concave(_) | Shape::Set(_) => return Ok(()),
        };
        let mut centre = 0;
        call!(SCIPaddSymgraphConsnode(scip, graph, cons, exponent, exponent, &raw mut centre));
        let squares = cone.squares.iter().map(|form| (form, 1.0));
        let linear = (!cone.shape.is_root()).then_some((&cone.linear, 3.0));
        for (form, role) in squares.chain(cone.head.forms().map(|form| (form, 2.0))).chain(linear) {
            let (terms, values): (Vec<_>, Vec<_>) =
                form.terms.iter().map(|&(column, value)| (vars[column], value)).unzip();
            let mut constant = form.constant;
            if scip!(SCIPgetSymgraphSymtype(graph)) == SIGNED_PERMUTATIONS {
                // SCIP reflects a variable in the middle of its domain.
                let middles = terms
                    .iter()
                    .map(|&var| column_of(scip, var))
                    .map(|column| 0.5 * (column.lower + column.upper));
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
        unsafe { known.write(1) };
        Ok(())
    })
}
