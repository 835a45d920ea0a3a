//! Our constraints as rows of SCIP's NLP relaxation. SCIP builds one if other nonlinear constraints are left, and its
//! heuristics would find no solution in an NLP that lacks the cones.

use std::ffi::c_int;
use std::ptr::null;

use super::api::{Code, Cons, Object, Scip, Var, array, call, create, scip};
use super::constraint::Constraint;
use super::expression::Owned;
use super::plugin::guarded;
use super::problem::is_binding;
use crate::cone::{Affine, Cone, Shape};
use crate::detect::Statement;
use crate::error::Result;

const UNKNOWN_CURVATURE: c_int = 0;
/// Keeps a root differentiable at zero, and moves it by far less than SCIP's tolerance.
const SMOOTHING: f64 = 1e-16;

pub(super) unsafe extern "C" fn add_rows(
    scip: *mut Scip,
    _: Object,
    conss: *const *mut Cons,
    count: c_int,
) -> Code {
    guarded(scip, || {
        if scip!(SCIPisNLPConstructed(scip)) == 0 {
            return Ok(());
        }
        let is_wanted = |cons: &&*mut Cons| scip!(SCIPconsIsActive(**cons)) != 0 && is_binding(**cons);
        for &cons in array(conss, count).iter().filter(is_wanted) {
            let (statement, vars) = Constraint::of(cons).in_active_variables(scip)?;
            if statement.bodies().any(|body| !matches!(body.shape, Shape::Sqrt | Shape::Power(_))) {
                continue;
            }
            for expression in (Builder { scip, vars: &vars }).nonpositive(&statement)? {
                let (lower, name) = (-scip!(SCIPinfinity(scip)), scip!(SCIPconsGetName(cons)));
                let mut row = create!(SCIPcreateNlRow(scip; name, 0.0, 0, null(), null(), expression.raw, lower, 0.0, UNKNOWN_CURVATURE));
                call!(SCIPaddNlRow(scip, row));
                call!(SCIPreleaseNlRow(scip, &raw mut row));
            }
        }
        Ok(())
    })
}

struct Builder<'a> {
    scip: *mut Scip,
    vars: &'a [*mut Var],
}

impl Builder<'_> {
    fn sum(&self, terms: Vec<(f64, Owned)>, constant: f64) -> Result<Owned> {
        Owned::sum(self.scip, terms.iter().map(|(value, term)| (*value, term.raw)), constant)
    }

    fn affine(&self, form: &Affine) -> Result<Owned> {
        let term =
            |&(column, value): &(usize, f64)| Ok((value, Owned::variable(self.scip, self.vars[column])?));
        self.sum(form.terms.iter().map(term).collect::<Result<_>>()?, form.constant)
    }

    fn body(&self, cone: &Cone) -> Result<Owned> {
        let square = |form: &Affine| Ok((1.0, self.affine(form)?.power(2.0)?));
        let mut terms: Vec<_> = cone.squares.iter().map(square).collect::<Result<_>>()?;
        if let Shape::Power(exponent) = cone.shape {
            terms.push((1.0, self.affine(&cone.linear)?.power(2.0 * exponent)?));
        }
        self.sum(terms, SMOOTHING)
    }

    /// Expressions that are at most zero where the statement holds.
    fn nonpositive(&self, statement: &Statement) -> Result<Vec<Owned>> {
        match statement {
            Statement::Cone(cone) | Statement::Squares(cone) => {
                let (w, z) = cone.head.factors();
                let head = self.affine(w)?.times(&self.affine(z)?)?;
                let excess = self.sum(vec![(1.0, self.body(cone)?), (-1.0, head)], 0.0);
                cone.head.forms().map(|form| self.affine(&form.scaled(-1.0))).chain([excess]).collect()
            }
            Statement::Sum(sum) => {
                let mut terms = vec![(1.0, self.affine(&sum.linear)?)];
                for term in &sum.terms {
                    let value = match &term.divisor {
                        Some(divisor) => self.body(&term.body)?.times(&self.affine(divisor)?.power(-1.0)?)?,
                        None => self.body(&term.body)?.power(0.5)?,
                    };
                    terms.push((term.weight, value));
                }
                Ok(vec![self.sum(terms, 0.0)?])
            }
        }
    }
}
