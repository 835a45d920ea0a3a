//! Finds cones among SCIP's nonlinear constraints before presolve rewrites them, and puts ours in their place.

use super::api::{Cons, Object, Scip, array, c_text, call, scip, text};
use super::constraint::{Constraint, Measure};
use super::problem::{
    Columns, add_and_release, add_linear, add_variable, constraints_of, from_scip, is_binding,
};
use crate::cone::{Affine, Column, Cone, Head};
use crate::detect::{Expression, Recognised, recognise, with_implied_bounds};
use crate::error::Result;

/// No cone is written deeper than this, and recursion is safe up to it.
const MAX_DEPTH: usize = 200;
const NORMAL_VERBOSITY: std::ffi::c_int = 3;

struct Found {
    cons: *mut Cons,
    /// Whether the cones say all that the constraint does.
    is_whole: bool,
    cones: Vec<(Cone, Measure)>,
    /// `row ≤ 0`, where several roots have a new column each.
    row: Option<Affine>,
}

/// Returns the number of cones that it added.
pub(super) fn take_over(scip: *mut Scip) -> Result<usize> {
    let nonlinear = constraints_of(scip, c"nonlinear");
    if nonlinear.is_empty() {
        return Ok(0);
    }
    let columns = Columns::new(scip);
    let mut model = columns.linear_model()?;
    let (implied, mut found) = (with_implied_bounds(&model), Vec::new());
    for &cons in nonlinear.iter().filter(|&&cons| is_binding(cons)) {
        let Some(expression) = read(&columns, scip!(SCIPgetExprNonlinear(cons)), 0) else { continue };
        let sides = [(1.0, scip!(SCIPgetRhsNonlinear(cons))), (-1.0, scip!(SCIPgetLhsNonlinear(cons)))];
        let sides: Vec<_> = sides.into_iter().filter(|side| from_scip(scip, side.1).is_finite()).collect();
        let (cones, row) =
            match sides.iter().find_map(|&(sign, side)| recognise(&expression, sign, side, &implied)) {
                None => continue,
                Some(Recognised::Squared(cone)) => (vec![(cone, Measure::Squared)], None),
                Some(Recognised::Roots { linear, roots }) => with_heads(linear, roots, &mut model.columns),
            };
        model.cones.extend(cones.iter().map(|pair| pair.0.clone()));
        model.rows.extend(row.clone().map(|row| crate::cone::Row::new(f64::NEG_INFINITY, row, 0.0)));
        found.push(Found { cons, is_whole: sides.len() == 1, cones, row });
    }
    model.columns[..implied.len()].copy_from_slice(&implied);
    let reports = if found.is_empty() { Vec::new() } else { model.inspect() };
    let useful: Vec<_> = reports.iter().filter(|report| report.reason.is_none()).collect();
    if useful.is_empty() {
        log(
            scip,
            &format!(
                "no binaries under a root in {} nonlinear constraints; nothing is changed",
                nonlinear.len()
            ),
        );
        return Ok(0);
    }
    let mut vars = columns.vars.clone();
    for index in vars.len()..model.columns.len() {
        vars.push(add_variable(scip, &format!("polycut_root_{index}"), model.columns[index], false)?);
    }
    for Found { cons, is_whole, cones, row } in &found {
        let name = text(scip!(SCIPconsGetName(*cons)));
        for (index, (cone, measure)) in cones.iter().enumerate() {
            add_and_release(
                scip,
                Constraint::new(scip, cone, &vars, *measure)?
                    .create(scip, &c_text(&format!("{name}_cone_{index}")))?,
            )?;
        }
        row.iter().try_for_each(|row| {
            add_linear(scip, &c_text(&format!("{name}_roots")), &vars, f64::NEG_INFINITY, row, 0.0)
        })?;
        if *is_whole {
            call!(SCIPdelCons(scip, *cons));
        }
    }
    let binaries: usize = useful.iter().map(|report| report.binaries).sum();
    let sides: usize = useful.iter().map(|report| report.side_constraints.len()).sum();
    let (cones, within) = (reports.len(), nonlinear.len());
    log(
        scip,
        &format!(
            "found {cones} cones in {within} nonlinear constraints; {} with {binaries} binaries under a root and {sides} side constraints",
            useful.len()
        ),
    );
    Ok(cones)
}

fn log(scip: *mut Scip, line: &str) {
    scip!(SCIPverbMessage(
        scip,
        NORMAL_VERBOSITY,
        std::ptr::null_mut(),
        c"polycut: %s\n".as_ptr(),
        c_text(line).as_ptr()
    ));
}

/// One root has the rest of its row as its head. Several get a new column each.
fn with_heads(
    mut linear: Affine,
    roots: Vec<(f64, Cone)>,
    columns: &mut Vec<Column>,
) -> (Vec<(Cone, Measure)>, Option<Affine>) {
    let (count, mut cones) = (roots.len(), Vec::new());
    for (weight, cone) in roots {
        let mut head = linear.scaled(-1.0 / weight);
        if count > 1 {
            head = Affine::column(columns.len());
            linear.terms.push((columns.len(), weight));
            columns.push(Column::continuous(0.0, 0.0, f64::INFINITY));
        }
        cones.push((Cone { head: Head::Ordinary(head), ..cone }, Measure::Root(weight * count as f64)));
    }
    (cones, (count > 1).then_some(linear))
}

/// None if the expression has an operator that no cone has.
fn read(columns: &Columns, expression: Object, depth: usize) -> Option<Expression> {
    let count = Some(scip!(SCIPexprGetNChildren(expression))).filter(|_| depth < MAX_DEPTH)?;
    let children = || {
        array(scip!(SCIPexprGetChildren(expression)), count)
            .iter()
            .map(|&child| read(columns, child, depth + 1))
    };
    Some(match text(scip!(SCIPexprhdlrGetName(scip!(SCIPexprGetHdlr(expression))))).as_str() {
        "var" => Expression::Affine(
            columns.form([(scip!(SCIPgetVarExprVar(expression)), 1.0)].into_iter(), 0.0).ok()?,
        ),
        "val" => Expression::Affine(Affine::constant(scip!(SCIPgetValueExprValue(expression)))),
        "sum" => {
            let terms = array(scip!(SCIPgetCoefsExprSum(expression)), count).iter().zip(children());
            Expression::Sum(
                terms.map(|(&value, child)| Some((value, child?))).collect::<Option<_>>()?,
                scip!(SCIPgetConstantExprSum(expression)),
            )
        }
        "prod" => {
            Expression::Product(scip!(SCIPgetCoefExprProduct(expression)), children().collect::<Option<_>>()?)
        }
        "pow" => Expression::Power(Box::new(children().next()??), scip!(SCIPgetExponentExprPow(expression))),
        _ => return None,
    })
}
