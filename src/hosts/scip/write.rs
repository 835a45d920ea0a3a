//! Writes a model as a problem of SCIP's.

use std::ffi::c_int;
use std::ptr::null;

use super::api::{Scip, Var, c_text, call, create, scip};
use super::constraint::create_constraint;
use super::expression::Owned;
use super::problem::{add_and_release, add_linear, add_variable};
use crate::cone::{Affine, Column, Cone, Shape};
use crate::detect::written_terms;
use crate::error::Result;
use crate::model::Model;

/// An integer's bound that is this near to a whole number is that number.
const BOUND_ROUNDING: f64 = 1e-9;
/// An expression whose constant is more than this many times its varying part counts as nearly constant.
const MAX_OFFSET: f64 = 1e3;

/// The variables of a problem.
pub(super) struct Written {
    /// Those of the model's columns, and then those that stand for an expression.
    pub vars: Vec<*mut Var>,
    expressions: Vec<Affine>,
}

impl Written {
    pub fn new(vars: Vec<*mut Var>) -> Self {
        Self { vars, expressions: Vec::new() }
    }

    /// Each variable with its value at a point of the model.
    pub fn values(&self, point: &[f64]) -> Vec<(*mut Var, f64)> {
        let named = self.expressions.iter().map(|form| form.value(point));
        self.vars.iter().copied().zip(point.iter().copied().chain(named)).collect()
    }
}

/// Whether an expression is nearly all constant. A variable for it has a range within SCIP's tolerance of one value, and
/// presolve would put that variable in the place of the model's own.
pub(super) fn has_offset(cone: &Cone, sizes: &[f64]) -> bool {
    cone.squares.iter().chain(cone.head.forms()).any(|form| {
        let varying = Affine { constant: 0.0, ..form.clone() }.size(sizes);
        varying > 0.0 && form.constant.abs() > MAX_OFFSET * varying
    })
}

/// A cone that `is_for_handler` becomes a constraint of ours. Any other has a root or a power, and is written as squares.
pub(super) fn write_model(
    scip: *mut Scip,
    model: &Model,
    is_for_handler: impl Fn(&Cone) -> bool,
) -> Result<Written> {
    call!(SCIPcreateProbBasic(scip, c"model".as_ptr()));
    call!(SCIPsetObjsense(scip, model.sense.sign() as c_int));
    call!(SCIPaddOrigObjoffset(scip, model.offset));
    let mut columns = model.columns.clone();
    for column in columns.iter_mut().filter(|column| column.integer) {
        (column.lower, column.upper) =
            ((column.lower - BOUND_ROUNDING).ceil(), (column.upper + BOUND_ROUNDING).floor());
    }
    let mut vars = Vec::new();
    for (index, &column) in columns.iter().enumerate() {
        vars.push(add_variable(
            scip,
            &format!("x{index}"),
            Column { upper: column.upper.max(column.lower), ..column },
            false,
        )?);
        if column.lower > column.upper {
            add_linear(scip, c"crossed", &vars, f64::NEG_INFINITY, &Affine::column(index), column.upper)?;
        }
    }
    for (index, row) in model.rows.iter().enumerate() {
        add_linear(scip, &c_text(&format!("row{index}")), &vars, row.lower, &row.form, row.upper)?;
    }
    let mut written = Written::new(vars);
    for (index, cone) in model.cones.iter().enumerate() {
        let name = format!("cone{index}");
        match is_for_handler(cone) {
            true => add_and_release(scip, create_constraint(scip, &c_text(&name), cone, &written.vars)?)?,
            false => write_squares(scip, &name, cone, &columns, &mut written)?,
        }
    }
    Ok(written)
}

/// Writes a root or a power. Each expression but a multiple of one column gets a variable and an equality.
pub(super) fn write_squares(
    scip: *mut Scip,
    name: &str,
    cone: &Cone,
    columns: &[Column],
    Written { vars, expressions, .. }: &mut Written,
) -> Result<()> {
    let mut named = |form: &Affine, least: f64| -> Result<(*mut Var, f64)> {
        let own_name = format!("{name}_entry_{}", scip!(SCIPgetNConss(scip)));
        if let ([(column, value)], 0.0) = (&form.terms[..], form.constant) {
            if form.range(|column| (columns[column].lower, columns[column].upper)).0 < least {
                add_linear(scip, &c_text(&own_name), vars, least, form, f64::INFINITY)?;
            }
            return Ok((vars[*column], *value));
        }
        vars.push(add_variable(scip, &own_name, Column::continuous(0.0, least, f64::INFINITY), false)?);
        add_linear(
            scip,
            &c_text(&own_name),
            vars,
            0.0,
            &form.plus(-1.0, &Affine::column(vars.len() - 1)),
            0.0,
        )?;
        expressions.push(form.clone());
        Ok((vars[vars.len() - 1], 1.0))
    };
    let head: Vec<_> = cone.head.forms().map(|form| named(form, 0.0)).collect::<Result<_>>()?;
    let (w, z) = (head[0], head[head.len() - 1]);
    let (mut firsts, mut seconds, mut values, mut constant) = (vec![w.0], vec![z.0], vec![-w.1 * z.1], 0.0);
    let (terms, power) = match cone.shape {
        Shape::Power(exponent) if !cone.linear.is_constant() => {
            let (var, value) = named(&cone.linear, 0.0)?;
            let base = Owned::variable(scip, var)?;
            (
                cone.squares.clone(),
                Some(Owned::sum(scip, [(value, base.raw)].into_iter(), 0.0)?.power(2.0 * exponent)?),
            )
        }
        _ => (written_terms(cone, columns), None),
    };
    for term in terms {
        if term.is_constant() {
            constant += term.constant.powi(2);
            continue;
        }
        let (var, value) = named(&term, f64::NEG_INFINITY)?;
        firsts.push(var);
        seconds.push(var);
        values.push(value * value);
    }
    // If linear presolve replaced one of these by a sum of others, the squares would be multiplied out, and SCIP would no
    // longer see a cone. Its nonlinear handler forbids that too, but only after linear presolve has run.
    for &var in firsts.iter().chain([&z.0]) {
        call!(SCIPmarkDoNotMultaggrVar(scip, var));
    }
    let (name, count, infinity) = (c_text(name), values.len() as c_int, scip!(SCIPinfinity(scip)));
    let (firsts, seconds, values) = (firsts.as_ptr(), seconds.as_ptr(), values.as_ptr());
    let cons = create!(SCIPcreateConsBasicQuadraticNonlinear(scip;
        name.as_ptr(), 0, null(), null(), count, firsts, seconds, values, -infinity, -constant
    ));
    if let Some(power) = power {
        call!(SCIPaddExprNonlinear(scip, cons, power.raw, 1.0));
    }
    add_and_release(scip, cons)
}
