//! One cone in the columns of the host's LP.

use crate::cone::{Affine, Bounds, Column, ConeStructure, Family, Head};
use crate::detect::{Amount, Hull, Switch};

/// The bound on a term `|a'x + b|` is raised by this fraction of `|b|`, to cover the rounding of `b`.
const CONSTANT_ROUNDING: f64 = 1e-12;

/// The extra column for a cone's binary sum `t = σ + Σ cᵢ xᵢ`: `t = unit · column`, up to `error`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SumColumn {
    pub column: usize,
    pub unit: f64,
    /// A bound on the rounding error in the constant of the column's defining row. That constant is a sum, with one
    /// term for each complemented binary.
    pub error: f64,
}

impl SumColumn {
    pub fn value(self, point: &[f64]) -> f64 {
        self.unit * point[self.column]
    }

    /// The range of `t` within the column's bounds.
    pub fn range(self, bounds: Bounds) -> (f64, f64) {
        (
            self.unit * bounds.lower[self.column] - self.error,
            self.unit * bounds.upper[self.column] + self.error,
        )
    }
}

/// The part of a cone that tangents approximate: `Σ termⱼ² ≤ w z`, where an ordinary cone has `w = z`.
#[derive(Debug, Clone, Default)]
pub(crate) struct ContinuousPart {
    pub terms: Vec<Affine>,
    /// The head is the cone's right side: `z²`, or `w z` for a rotated cone.
    pub head: Head,
    /// For each term, the extra column `vⱼ ≥ termⱼ² / w`; a row says `Σ vⱼ ≤ z`. Empty if the cone is not
    /// disaggregated.
    pub square_columns: Vec<Affine>,
    /// The typical value of `√(z / w)`, so that `w · balance` and `z / balance` have about the same size.
    pub balance: f64,
    /// Whether tangents are made tight at the LP point's value of `w`. Set where all columns of `w` are integer, and
    /// for a conic cut that reuses square columns.
    pub has_integer_w: bool,
}

impl ContinuousPart {
    pub fn squared_norm(&self, point: &[f64]) -> f64 {
        self.terms.iter().map(|term| term.value(point).powi(2)).sum()
    }
}

/// A continuous term `yⱼ` with finite bounds: its index in the cone's `squares`, and the maximum of `yⱼ²`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BoundedTerm {
    pub index: usize,
    pub most: f64,
}

impl BoundedTerm {
    /// The bounded terms of a cone with binaries under a square root. Terms of more than two columns are left out,
    /// since in practice they stay far from the bound that their columns imply.
    pub fn all_of(cone: &ConeStructure, bounds: Bounds) -> Vec<Self> {
        let short = cone.squares.iter().enumerate().filter(|(_, square)| square.terms.len() <= 2);
        let terms = short.map(|(index, square)| {
            let (least, most) = square.range(|column| bounds.of(column));
            Self {
                index,
                most: (least.abs().max(most.abs()) + CONSTANT_ROUNDING * square.constant.abs()).powi(2),
            }
        });
        terms
            .filter(|term| term.most.is_normal() && cone.shape.is_sqrt() && !cone.literals.is_empty())
            .collect()
    }
}

/// How integers bear on a square.
#[derive(Debug, Clone)]
pub(crate) enum Tie {
    Amount(Amount),
    Hull(Hull),
}

/// A square `(y + b)²` of a cone, in which `y` is an amount that binaries switch on, or belongs to a block with integers.
#[derive(Debug, Clone)]
pub(crate) struct SwitchedSquare {
    /// Its index in the cone's `squares`.
    pub index: usize,
    pub form: Affine,
    pub tie: Tie,
    /// The typical size of `y + b`.
    pub size: f64,
    /// What stands for the square in the LP. None if the host takes no extra columns.
    pub bound: Option<Affine>,
}

impl SwitchedSquare {
    pub fn largest(&self) -> f64 {
        let values = match &self.tie {
            Tie::Amount(amount) => {
                [amount.least.min(0.0), amount.most.max(0.0)].map(|it| it + self.form.constant)
            }
            Tie::Hull(hull) => hull.range(),
        };
        values[0].abs().max(values[1].abs()).powi(2)
    }

    pub fn family(&self) -> Family {
        if matches!(self.tie, Tie::Hull(_)) { Family::Hull } else { Family::Perspective }
    }
}

/// What a cut for one cone may assume at a node.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    /// The node's bounds, if the host takes local rows.
    pub bounds: Option<Bounds<'a>>,
    /// The lower and upper bound on `t = σ + Σ cᵢ xᵢ`, the cone's constant plus its weighted binaries.
    pub range: (f64, f64),
    /// Whether `range` is narrower than the global range of `t`. A cut that uses it is then only locally valid.
    pub is_narrowed: bool,
}

/// The columns and terms that represent one cone in the LP.
///
/// For `9 x₀ + 16 x₁ + y₀² + y₁² ≤ z²` and a host with all capabilities, the LP gets these extra columns:
///
/// | field | columns | enforced by |
/// |---|---|---|
/// | `sum_column` | `t` | the row `t = 9 x₀ + 16 x₁` |
/// | `sqrt_column` | `s ≥ √t` | polymatroid cuts such as `3 x₀ + 2 x₁ ≤ s`, and secants in `t` |
/// | `continuous` | `v₀, v₁, v₂` for the terms `y₀, y₁, s` | tangents of each `term² ≤ vⱼ z`, and the row `Σ vⱼ ≤ z` |
#[derive(Debug, Clone, Default)]
pub(crate) struct ConeRelaxation {
    pub structure: ConeStructure,
    pub continuous: ContinuousPart,
    /// The expression that polymatroid cuts bound from below: an extra column for `√t`, or `z` itself if the cone is
    /// just `√t ≤ z`. If none, a polymatroid cut and the tangent of the continuous part are written as one row.
    pub sqrt_column: Option<Affine>,
    pub sum_column: Option<SumColumn>,
    pub bounded_terms: Vec<BoundedTerm>,
    /// `b − a'x`, if the cone is a chance constraint `a'x + √t ≤ b`.
    pub capacity: Option<Affine>,
    /// Set if the cone has a single binary, and shares the columns of its right side with other one-binary cones.
    pub switch: Option<Switch>,
    /// Whether `t` differs from the written one by a multiple of `w`.
    pub is_shifted: bool,
    /// By increasing index.
    pub switched: Vec<SwitchedSquare>,
}

impl ConeRelaxation {
    /// The cone without extra columns.
    pub fn new(mut structure: ConeStructure, columns: &[Column], units: &[f64]) -> Self {
        let mut terms = structure.squares.clone();
        let low =
            if structure.literals.is_empty() { structure.sqrt_at(&[]) } else { structure.constant.sqrt() };
        match (&structure.literals[..], &structure.weights[..]) {
            ([], _) => terms.extend((low > 0.0).then(|| Affine::constant(low))),
            // For one binary, √(σ + c x) is the line from √σ to √(σ + c), and so just another term.
            ([literal], [weight]) if structure.shape.is_sqrt() => {
                let rise = weight / (low + (structure.constant + weight).sqrt());
                let mut term = Affine::constant(low).plus(rise, &literal.form());
                if (literal.zero, literal.sign) == (1.0, -1.0) {
                    term.constant = term.constant.next_down().max(rise);
                }
                terms.push(term);
            }
            _ => {}
        }
        let is_integer = |form: &Affine| form.columns().all(|column| columns[column].integer);
        if let Head::Rotated(w, z) = &mut structure.head
            && (z.is_constant() || (is_integer(z) && !is_integer(w)))
        {
            std::mem::swap(w, z);
        }
        let (w, z) = structure.head.factors();
        let sqrt_column =
            (has_sum(&structure) && terms.is_empty() && !structure.head.is_rotated()).then(|| z.clone());
        let continuous = ContinuousPart {
            terms,
            head: structure.head.clone(),
            square_columns: Vec::new(),
            balance: balance_of(&structure.head, units),
            has_integer_w: is_integer(w),
        };
        Self { structure, continuous, sqrt_column, ..Self::default() }
    }

    /// The cone `‖terms‖ ≤ head`.
    pub fn norm_below(terms: Vec<Affine>, head: Affine) -> Self {
        let head = Head::Ordinary(head);
        Self::without_binaries(ContinuousPart { terms, head, balance: 1.0, ..ContinuousPart::default() })
    }

    pub fn without_binaries(continuous: ContinuousPart) -> Self {
        let structure = ConeStructure::continuous(Vec::new(), continuous.head.clone());
        Self { structure, continuous, ..Self::default() }
    }

    /// Whether the square with this index is of a switched amount.
    pub fn is_switched(&self, index: usize) -> bool {
        self.switched.binary_search_by_key(&index, |square| square.index).is_ok()
    }

    /// Whether the cone has a binary sum that needs polymatroid cuts. With one binary, `√(σ + c x)` is linear on
    /// `{0, 1}` and needs none.
    pub fn has_sum(&self) -> bool {
        has_sum(&self.structure)
    }

    pub fn scope<'a>(&self, bounds: Option<Bounds<'a>>, global: Bounds) -> Scope<'a> {
        let Some(sum) = self.sum_column else {
            return Scope { bounds, range: (0.0, f64::INFINITY), is_narrowed: false };
        };
        let (global, local) = (sum.range(global), sum.range(bounds.unwrap_or(global)));
        let range = (local.0.max(global.0), local.1.min(global.1));
        Scope { bounds, range, is_narrowed: range != global }
    }

    /// The largest `√t` that the point's other values allow: the value of `sqrt_column`, or else `√(w z − Σ yⱼ²)`. A
    /// polymatroid cut is violated if its left side is larger.
    pub fn allowed_sqrt(&self, point: &[f64]) -> f64 {
        let continuous_part = &self.continuous;
        match &self.sqrt_column {
            Some(sqrt) => sqrt.value(point),
            None => (continuous_part.head.radius(point).max(0.0).powi(2)
                - continuous_part.squared_norm(point))
            .max(0.0)
            .sqrt(),
        }
    }
}

/// See `ContinuousPart::balance`.
pub(super) fn balance_of(head: &Head, units: &[f64]) -> f64 {
    let (w, z) = head.factors();
    Some((z.size(units) / w.size(units)).sqrt()).filter(|balance| balance.is_normal()).unwrap_or(1.0)
}

fn has_sum(structure: &ConeStructure) -> bool {
    structure.literals.len() > usize::from(structure.shape.is_sqrt())
}
