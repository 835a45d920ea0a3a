//! One cone in the columns of the host's LP.

use crate::cone::{Affine, Bounds, Column, ConeStructure, Head};
use crate::detect::Switch;

/// Covers the rounding of a square's constant in the bound on that square.
const CONSTANT_ROUNDING: f64 = 1e-12;

/// The extra column that holds a cone's binary sum: `t = unit · column`, up to `error`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SumColumn {
    pub column: usize,
    pub unit: f64,
    /// A bound on the rounding of the constant in the column's row, to which each complemented binary adds its weight.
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
#[derive(Debug, Clone)]
pub(crate) struct ContinuousPart {
    pub terms: Vec<Affine>,
    pub head: Head,
    /// For each term the extra column `vⱼ ≥ termⱼ² / w`, with a row `Σ vⱼ ≤ z`. Empty if the cone is not split so.
    pub square_columns: Vec<Affine>,
    /// The typical value of `√(z / w)`, which scales the two factors to one size.
    pub balance: f64,
    /// Whether `w` holds only integers. A tangent is then made tight at the point's own `w`.
    pub has_integer_w: bool,
}

impl ContinuousPart {
    pub fn squared_norm(&self, point: &[f64]) -> f64 {
        self.terms.iter().map(|term| term.value(point).powi(2)).sum()
    }
}

/// A square of a cone, by its index, and the greatest value of that square.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BoundedTerm {
    pub index: usize,
    pub most: f64,
}

impl BoundedTerm {
    /// Squares of more than two columns are left out: they never come near the bound that their columns give them.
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

/// What a cut for one cone may assume at a node.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    /// The node's bounds, if the host takes local rows.
    pub bounds: Option<Bounds<'a>>,
    /// The range of the binary sum `t`.
    pub range: (f64, f64),
    /// Whether that range is narrower than in the model, which makes a cut that uses it local.
    pub is_narrowed: bool,
}

/// How the LP sees one cone.
///
/// For `9 x₀ + 16 x₁ + y₀² + y₁² ≤ z²` and a host that takes everything, the LP gets these extra columns:
///
/// | field | columns | held by |
/// |---|---|---|
/// | `sum_column` | `t` | the row `t = 9 x₀ + 16 x₁` |
/// | `sqrt_column` | `s ≥ √t` | polymatroid cuts such as `3 x₀ + 2 x₁ ≤ s`, and secants in `t` |
/// | `continuous` | `v₀, v₁, v₂` for the terms `y₀, y₁, s` | tangents of each `term² ≤ vⱼ z`, and the row `Σ vⱼ ≤ z` |
#[derive(Debug, Clone)]
pub(crate) struct ConeRelaxation {
    pub structure: ConeStructure,
    pub continuous: ContinuousPart,
    /// What stands for `√t`: an extra column, or the head if the cone has no other term. Without it, a polymatroid cut
    /// and the tangent of the continuous part are written as one row.
    pub sqrt_column: Option<Affine>,
    pub sum_column: Option<SumColumn>,
    pub bounded_terms: Vec<BoundedTerm>,
    /// `b − a'x`, if the cone is a chance constraint `a'x + √t ≤ b`.
    pub capacity: Option<Affine>,
    /// Set if the cone has one binary, and shares the columns of its head with other such cones.
    pub switch: Option<Switch>,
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
        let balance = (z.size(units) / w.size(units)).sqrt();
        let sqrt_column =
            (has_sum(&structure) && terms.is_empty() && !structure.head.is_rotated()).then(|| z.clone());
        let continuous = ContinuousPart {
            terms,
            head: structure.head.clone(),
            square_columns: Vec::new(),
            balance: if balance.is_normal() { balance } else { 1.0 },
            has_integer_w: is_integer(w),
        };
        Self { structure, sqrt_column, ..Self::without_binaries(continuous) }
    }

    pub fn without_binaries(continuous: ContinuousPart) -> Self {
        Self {
            structure: ConeStructure::continuous(Vec::new(), continuous.head.clone()),
            continuous,
            sqrt_column: None,
            sum_column: None,
            bounded_terms: Vec::new(),
            capacity: None,
            switch: None,
        }
    }

    /// Whether the binaries need cuts of their own. The square root of one binary is linear, and needs none.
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

    /// The largest `√t` with which the rest of a point satisfies the cone.
    pub fn allowed_sqrt(&self, point: &[f64]) -> f64 {
        let rest = &self.continuous;
        match &self.sqrt_column {
            Some(sqrt) => sqrt.value(point),
            None => (rest.head.radius(point).max(0.0).powi(2) - rest.squared_norm(point)).max(0.0).sqrt(),
        }
    }
}

fn has_sum(structure: &ConeStructure) -> bool {
    structure.literals.len() > usize::from(structure.shape.is_sqrt())
}
