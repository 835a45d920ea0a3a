//! A model as dense vectors, in the form that the QP relaxation works on. It is the same for all nodes and threads.

use std::sync::Arc;

use super::remainder::Remainder;
use crate::cone::Literal;
use crate::relax::cones::Cones;
use crate::relax::range::Range;

/// A column of the model, divided by its unit.
#[derive(Debug, Clone, Copy)]
pub(super) struct Variable {
    pub column: usize,
    /// Its index in the whole program, of which a subtree may keep only a part.
    pub origin: usize,
    pub unit: f64,
    pub inverse_unit: f64,
    pub lower: f64,
    pub upper: f64,
    pub is_integer: bool,
    /// Whether it is in no constraint and no remainder, so that its best value has a closed form.
    pub is_lone: bool,
}

impl Variable {
    /// Zero if it may have either sign.
    pub fn sign(&self) -> f64 {
        if self.lower >= 0.0 { 1.0 } else { -f64::from(self.upper <= 0.0) }
    }

    pub fn is_two_valued(&self) -> bool {
        self.is_integer && (self.upper - self.lower) * self.unit == 1.0
    }
}

/// An affine function of the variables and the switches.
#[derive(Debug, Clone, Default)]
pub(super) struct Form {
    pub constant: f64,
    pub linear: Vec<f64>,
    /// Empty if it has no switch.
    pub on_switches: Vec<f64>,
}

/// `lower ≤ form ≤ upper`. For a cone, `form` is minus its right side, and the secant of its left side is added.
#[derive(Debug, Clone)]
pub(super) struct Constraint {
    pub form: Form,
    pub lower: f64,
    pub upper: f64,
    pub body: Option<usize>,
    /// Whether it is not linear in the variables, as with a square, or with a switch that follows its amount.
    pub is_curved: bool,
    /// The largest coefficient of `form`.
    pub norm: f64,
}

/// What multiplies a cone in the Lagrangian.
#[derive(Debug, Clone, Copy)]
pub(super) enum Price {
    /// The cost of its free head: the cone is a term of the objective.
    Cost(f64),
    /// The multiplier of the constraint with this index.
    Multiplier(usize),
}

/// The left side of a cone: `v = form + Σ diagonalⱼ xⱼ² + x'R x`. The square of a switched amount is divided by its switch.
#[derive(Debug, Clone)]
pub(super) struct Body {
    pub form: Form,
    /// Empty if all of it is zero.
    pub diagonal: Vec<f64>,
    pub remainder: Remainder,
    /// The range of `√v` in the whole model. None if the cone bounds `v` itself.
    pub root: Option<Range>,
    pub price: Price,
    /// What one variable typically adds to `v`.
    pub size: f64,
}

/// `min z − 4 x₀ − 3 x₁` with `√(9 x₀ + 16 x₁) ≤ z` and `x₀ + x₁ ≤ 1` has two variables, one constraint, and one body
/// with `Price::Cost(1.0)` and the root's range from 0 to 5.
#[derive(Debug)]
pub(super) struct Program {
    /// The switched amounts come first.
    pub variables: Vec<Variable>,
    /// For each switched amount, the literal without which it is zero. That literal is no variable: it follows from the
    /// amount. The bounds of the amount's `Variable` are those that hold where it is 1. Amounts that share a literal stand
    /// together. Each has a copy of it, and a form has the mean of the copies.
    pub switches: Vec<Literal>,
    /// By column, whether it is a switch that is on at its lower bound.
    pub complemented: Vec<bool>,
    /// Whether some switched amounts count as plain variables, so that an LP with perspective cuts would be stronger.
    pub has_other_amounts: bool,
    pub objective: Form,
    /// That of `cones.ratio`, or zero.
    pub denominator: Form,
    /// The largest objective within the bounds. A node with a higher bound has no solution.
    pub ceiling: f64,
    /// The typical cost of one variable.
    pub cost_size: f64,
    /// The curved ones come first.
    pub constraints: Vec<Constraint>,
    pub bodies: Vec<Body>,
    /// The cones as they were read.
    pub(super) cones: Arc<Cones>,
    /// A point within the model's bounds, for the columns that are no variable.
    pub idle_point: Vec<f64>,
}

impl Program {
    /// The range of each cone's root in the whole model. A cone without a root has a range without width.
    pub fn ranges(&self) -> Vec<Range> {
        self.bodies.iter().map(|body| body.root.unwrap_or_default()).collect()
    }

    /// Whether some cone has a square that is not one of a single binary.
    pub fn has_squares(&self) -> bool {
        self.bodies.iter().any(Body::has_squares)
    }

    /// Whether all cones are terms of the objective.
    pub fn has_only_costs(&self) -> bool {
        self.bodies.iter().all(|body| matches!(body.price, Price::Cost(_)))
    }

    pub fn has_curved(&self) -> bool {
        self.constraints.first().is_some_and(|constraint| constraint.is_curved)
    }

    pub fn has_roots(&self) -> bool {
        self.bodies.iter().any(|body| body.root.is_some())
    }

    /// About how many variables may be on at once, where a row limits the number of switches.
    pub fn most_on(&self) -> f64 {
        let switches = self.switches.len() as f64;
        let is_count =
            |it: &&Constraint| it.body.is_none() && it.form.linear.iter().all(|&value| value == 0.0);
        let limit = |it: &Constraint| {
            let total: f64 = it.form.on_switches.iter().sum();
            switches * (if total > 0.0 { it.upper } else { it.lower } - it.form.constant) / total
        };
        self.variables.len() as f64 - switches
            + self.constraints.iter().filter(is_count).map(limit).fold(switches, f64::min)
    }

    pub fn is_complemented(&self, column: usize) -> bool {
        self.complemented[column]
    }

    pub fn has_continuous(&self) -> bool {
        self.variables.iter().any(|variable| !variable.is_integer)
    }
}

impl Body {
    /// The whole coefficient of a variable's square.
    pub fn square_of(&self, variable: usize) -> f64 {
        self.remainder.entry(variable, variable) + self.diagonal.get(variable).unwrap_or(&0.0)
    }

    /// The variables of the remainder.
    pub fn members(&self) -> Vec<usize> {
        (0..self.form.linear.len()).filter(|&index| self.remainder.entry(index, index) > 0.0).collect()
    }

    pub fn has_squares(&self) -> bool {
        !self.diagonal.is_empty() || !matches!(self.remainder, Remainder::Zero)
    }
}
