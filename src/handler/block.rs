//! One cone in the columns of the host's LP.

use crate::cone::{Affine, Bounds, Head, Structure};
use crate::cuts::Outer;
use crate::model::Model;

/// The column that holds a cone's binary sum: `t = unit · column`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Load {
    pub column: usize,
    pub unit: f64,
}

impl Load {
    pub fn value(self, point: &[f64]) -> f64 {
        self.unit * point[self.column]
    }

    pub fn range(self, bounds: Bounds) -> (f64, f64) {
        (self.unit * bounds.lower[self.column], self.unit * bounds.upper[self.column])
    }
}

#[derive(Debug, Clone)]
pub(super) struct Block {
    /// Its literals get polymatroid cuts if there are at least two.
    pub structure: Structure,
    pub outer: Outer,
    /// `s ≥ √t`. Without it, the cuts of the binaries and the tangents of the rest are one row.
    pub root: Option<Affine>,
    pub load: Option<Load>,
}

impl Block {
    /// The cone without extra columns.
    pub fn new(mut structure: Structure, model: &Model, units: &[f64]) -> Self {
        let mut terms = structure.squares.clone();
        let low = structure.constant.sqrt();
        match (&structure.literals[..], &structure.weights[..]) {
            ([], _) => terms.extend((low > 0.0).then(|| Affine::constant(low))),
            ([literal], [weight]) => {
                let rise = weight / (low + (structure.constant + weight).sqrt());
                terms.push(Affine::constant(low).plus(rise, &literal.form()));
            }
            _ => {}
        }
        let is_pinned = |form: &Affine| form.columns().all(|column| model.columns[column].integer);
        if let Head::Rotated(w, z) = &mut structure.head
            && (z.is_constant() || (is_pinned(z) && !is_pinned(w)))
        {
            std::mem::swap(w, z);
        }
        let (w, z) = structure.head.factors();
        let balance = (z.size(units) / w.size(units)).sqrt();
        let root = (structure.literals.len() > 1 && terms.is_empty() && !structure.head.is_rotated())
            .then(|| z.clone());
        let outer = Outer {
            terms,
            head: structure.head.clone(),
            shares: Vec::new(),
            balance: if balance.is_normal() { balance } else { 1.0 },
            is_pinned: is_pinned(w),
        };
        Self { structure, outer, root, load: None }
    }

    pub fn has_sum(&self) -> bool {
        self.structure.literals.len() > 1
    }
}
