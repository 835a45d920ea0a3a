//! The constraints that a model holds as cones or big-M rows, in the form in which the user wrote them.
//!
//! Solutions are checked against these, so that a fault in the translation cannot give a wrong answer.

use super::Model;
use super::expression::Algebraic;
use crate::cone::{Affine, Literal, Row};
use crate::options::Options;

/// `lower ≤ linear + Σ value · x[first] · x[second] ≤ upper`, with `(first, second, value)` in `products`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Quadratic {
    pub lower: f64,
    pub linear: Affine,
    pub products: Vec<(usize, usize, f64)>,
    pub upper: f64,
}

#[derive(Debug)]
pub(crate) enum Written {
    Algebraic(Algebraic),
    Quadratic(Quadratic),
    /// A row that must hold where the literal is 1.
    Indicator(Literal, Row),
    /// At most one of these columns is not zero.
    Sos1(Vec<usize>),
    /// The column is zero, or satisfies this row of it alone.
    Semicontinuous(usize, Row),
}

impl Model {
    /// Says in words where the cones are not quite what was written.
    pub(crate) fn rounding(&self) -> Option<String> {
        let least = self.cones.iter().filter_map(|cone| cone.raised_eigenvalue).reduce(f64::min)?;
        Some(format!("a matrix is slightly indefinite; its eigenvalues from {least:.2e} are raised to 0"))
    }

    pub(crate) fn log_raised_eigenvalues(&self, options: &Options) {
        self.rounding().inspect(|words| options.log(|| format!("Rounding:  {words}")));
    }
}
