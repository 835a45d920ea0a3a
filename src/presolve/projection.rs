//! Columns that a whole solve takes out although no equality defines them, and how their values follow.

use super::presolved::Presolved;
use crate::cone::{Affine, Cone};

/// How a column that was taken out follows from the others.
#[derive(Debug, Clone)]
pub(super) enum Projection {
    /// It is the least that this cone allows, whose head is a multiple of it.
    Head(Cone),
    /// It is the least that is at or above all of `floors`. Without any, it is the nearest to 0 below all `ceilings`.
    Between { floors: Vec<Affine>, ceilings: Vec<Affine> },
}

impl Projection {
    fn value(&self, column: usize, point: &[f64]) -> f64 {
        match self {
            Self::Head(cone) => cone.norm(point) / cone.head.factors().1.coefficient(column),
            Self::Between { floors, ceilings } => {
                let floor = floors.iter().map(|form| form.value(point)).reduce(f64::max);
                floor.unwrap_or_else(|| ceilings.iter().map(|form| form.value(point)).fold(0.0, f64::min))
            }
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Projections {
    /// In the order of their removal. Each may use the columns that were removed later.
    pub columns: Vec<(usize, Projection)>,
    /// How many definitions presolve had made before.
    pub earlier_definitions: usize,
}

impl Projections {
    /// Computes the values of all columns that are gone from `presolved`.
    pub fn restore(&self, presolved: &Presolved, point: &mut [f64]) {
        let (earlier, later) = presolved.definitions.split_at(self.earlier_definitions);
        later.iter().rev().for_each(|(column, form)| point[*column] = form.value(point));
        self.columns.iter().rev().for_each(|(column, rule)| point[*column] = rule.value(*column, point));
        earlier.iter().rev().for_each(|(column, form)| point[*column] = form.value(point));
    }
}
