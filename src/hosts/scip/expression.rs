//! SCIP's expression trees: reading them, and making those that polycut adds.

use std::ffi::c_int;
use std::ptr::{null, null_mut};

use super::api::{Object, Scip, Var, array, call, create, scip, text};
use super::problem::Columns;
use crate::cone::Affine;
use crate::detect::Reason;
use crate::error::{Error, Result};
use crate::model::Expression;

/// No cone is written deeper than this, and recursion is safe up to it.
const MAX_DEPTH: usize = 200;

fn operator(expression: Object) -> String {
    text(scip!(SCIPexprhdlrGetName(scip!(SCIPexprGetHdlr(expression)))))
}

fn children<'a>(expression: Object) -> &'a [Object] {
    array(scip!(SCIPexprGetChildren(expression)), scip!(SCIPexprGetNChildren(expression)))
}

fn weighted_children(sum: Object) -> impl Iterator<Item = (f64, Object)> {
    let children = children(sum);
    array(scip!(SCIPgetCoefsExprSum(sum)), children.len() as c_int)
        .iter()
        .copied()
        .zip(children.iter().copied())
}

pub(super) fn read(columns: &Columns, expression: Object) -> std::result::Result<Expression, Reason> {
    read_at(columns, expression, 0)
}

fn read_at(columns: &Columns, expression: Object, depth: usize) -> std::result::Result<Expression, Reason> {
    if depth >= MAX_DEPTH {
        return Err("it is nested more than 200 deep");
    }
    let read = |child: Object| read_at(columns, child, depth + 1);
    Ok(match operator(expression).as_str() {
        "var" => Expression::Affine(
            columns
                .form([(scip!(SCIPgetVarExprVar(expression)), 1.0)].into_iter(), 0.0)
                .map_err(|_| "it has a variable that is not part of the problem")?,
        ),
        "val" => Expression::Affine(Affine::constant(scip!(SCIPgetValueExprValue(expression)))),
        "sum" => Expression::Sum(
            weighted_children(expression)
                .map(|(value, child)| Ok((value, read(child)?)))
                .collect::<std::result::Result<_, Reason>>()?,
            scip!(SCIPgetConstantExprSum(expression)),
        ),
        "prod" => Expression::Product(
            scip!(SCIPgetCoefExprProduct(expression)),
            children(expression).iter().copied().map(read).collect::<std::result::Result<_, _>>()?,
        ),
        "pow" => Expression::Power(
            Box::new(read(children(expression)[0])?),
            scip!(SCIPgetExponentExprPow(expression)),
        ),
        _ => return Err("it has a function that no cone has, such as exp, log or abs"),
    })
}

/// An expression as a weighted sum of those that are no sums, and a constant.
pub(super) fn summands(expression: Object) -> (Vec<(f64, Object)>, f64) {
    let (mut open, mut found, mut constant) = (vec![(1.0, expression)], Vec::new(), 0.0);
    let is_value = |child: &&Object| operator(**child) == "val";
    while let Some((weight, expression)) = open.pop() {
        match operator(expression).as_str() {
            "sum" => {
                constant += weight * scip!(SCIPgetConstantExprSum(expression));
                open.extend(weighted_children(expression).map(|(value, child)| (weight * value, child)));
            }
            "prod" if children(expression).iter().filter(|child| !is_value(child)).count() == 1 => {
                let (values, others): (Vec<&Object>, Vec<_>) =
                    children(expression).iter().partition(is_value);
                let factor: f64 = values.iter().map(|&&value| scip!(SCIPgetValueExprValue(value))).product();
                open.push((weight * factor * scip!(SCIPgetCoefExprProduct(expression)), *others[0]));
            }
            _ => found.push((weight, expression)),
        }
    }
    (found, constant)
}

/// Takes the terms out of the outermost sums.
pub(super) fn empty_sums(scip: *mut Scip, expression: Object) -> Result<()> {
    if operator(expression) != "sum" {
        return children(expression).iter().try_for_each(|&child| empty_sums(scip, child));
    }
    call!(SCIPremoveExprChildren(scip, expression));
    Ok(())
}

/// An expression that is released when it is dropped. Constraints copy the expressions that they are given.
pub(super) struct Owned {
    scip: *mut Scip,
    pub raw: Object,
}

impl Owned {
    pub fn variable(scip: *mut Scip, var: *mut Var) -> Result<Self> {
        Ok(Self { scip, raw: create!(SCIPcreateExprVar(scip; var, null(), null_mut())) })
    }

    /// An expression whose column `i` is `units[i]` times `vars[i]`.
    pub fn of(scip: *mut Scip, expression: &Expression, vars: &[*mut Var], units: &[f64]) -> Result<Self> {
        let operands = expression.operands().map(|operand| Self::of(scip, operand, vars, units));
        let operands = operands.collect::<Result<Vec<_>>>()?;
        let children: Vec<_> = operands.iter().map(|it| it.raw).collect();
        match expression {
            Expression::Affine(form) => {
                let variables = form.columns().map(|column| Self::variable(scip, vars[column]));
                let variables = variables.collect::<Result<Vec<_>>>()?;
                let terms =
                    form.terms.iter().zip(&variables).map(|(term, it)| (term.1 * units[term.0], it.raw));
                Self::sum(scip, terms, form.constant)
            }
            Expression::Sum(terms, constant) => {
                Self::sum(scip, terms.iter().map(|term| term.0).zip(children), *constant)
            }
            Expression::Power(_, exponent) => operands[0].power(*exponent),
            Expression::Product(factor, _) => Self::product(scip, *factor, &children),
            Expression::Abs(_) => {
                Ok(Self { scip, raw: create!(SCIPcreateExprAbs(scip; children[0], null(), null_mut())) })
            }
            Expression::Max(_) => Err(Error::Internal("SCIP has no expression for a maximum".into())),
        }
    }

    pub fn power(&self, exponent: f64) -> Result<Self> {
        let raw = create!(SCIPcreateExprPow(self.scip; self.raw, exponent, null(), null_mut()));
        Ok(Self { scip: self.scip, raw })
    }

    pub fn times(&self, other: &Self) -> Result<Self> {
        Self::product(self.scip, 1.0, &[self.raw, other.raw])
    }

    fn product(scip: *mut Scip, factor: f64, children: &[Object]) -> Result<Self> {
        let (count, children) = (children.len() as c_int, children.as_ptr());
        Ok(Self {
            scip,
            raw: create!(SCIPcreateExprProduct(scip; count, children, factor, null(), null_mut())),
        })
    }

    pub fn sum(scip: *mut Scip, terms: impl Iterator<Item = (f64, Object)>, constant: f64) -> Result<Self> {
        let (values, children): (Vec<_>, Vec<_>) = terms.unzip();
        let (count, children, values) = (values.len() as c_int, children.as_ptr(), values.as_ptr());
        let raw = create!(SCIPcreateExprSum(scip; count, children, values, constant, null(), null_mut()));
        Ok(Self { scip, raw })
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        scip!(SCIPreleaseExpr(self.scip, &raw mut self.raw));
    }
}
