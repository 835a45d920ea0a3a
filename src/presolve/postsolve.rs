//! The postsolve stack: what presolve and scaling did to the columns, and how a point goes back through it.

use crate::cone::{Affine, Cone};

/// One change of the columns. A step may use the columns that later steps remove.
#[derive(Debug, Clone)]
pub(super) enum Step {
    /// The column equals the expression.
    Defined(usize, Affine),
    /// The column is the least that this cone allows, whose head is a multiple of it.
    Head(usize, Box<Cone>),
    /// The column is the least that is at or above all of `floors`. Without any, it is the nearest to 0 below all
    /// `ceilings`.
    Between { column: usize, floors: Vec<Affine>, ceilings: Vec<Affine> },
    /// A solution with the first column lowered to the second is as good. The presolved model keeps only such solutions.
    Lowered(usize, usize),
    /// Each column was divided by its unit.
    Scaled(Vec<f64>),
}

#[derive(Debug, Clone)]
pub(crate) struct Postsolve {
    pub(super) steps: Vec<Step>,
    /// A removed column keeps its index, but occurs in no row, cone or cost.
    pub is_removed: Vec<bool>,
}

impl Postsolve {
    pub fn new(columns: usize) -> Self {
        Self { steps: Vec::new(), is_removed: vec![false; columns] }
    }

    pub(super) fn push(&mut self, step: Step) {
        if let Step::Defined(column, _) | Step::Head(column, _) | Step::Between { column, .. } = step {
            self.is_removed[column] = true;
        }
        self.steps.push(step);
    }

    /// The number of steps so far.
    pub fn depth(&self) -> usize {
        self.steps.len()
    }

    /// The columns that these steps define, each with the expression that it equals.
    pub fn definitions(&self, steps: std::ops::Range<usize>) -> impl Iterator<Item = (usize, &Affine)> {
        self.steps[steps].iter().filter_map(|step| match step {
            Step::Defined(column, form) => Some((*column, form)),
            _ => None,
        })
    }

    /// Turns a presolved solution into an original one of the same cost.
    pub fn restore(&self, point: &mut [f64]) {
        self.restore_from(self.depth(), point);
    }

    /// The same for a solution of the model as it was after `depth` steps.
    pub fn restore_from(&self, depth: usize, point: &mut [f64]) {
        for step in self.steps[..depth].iter().rev() {
            match step {
                Step::Defined(column, form) => point[*column] = form.value(point),
                Step::Head(column, cone) => {
                    point[*column] = cone.norm(point) / cone.head.factors().1.coefficient(*column);
                }
                Step::Between { column, floors, ceilings } => {
                    let floor = floors.iter().map(|form| form.value(point)).reduce(f64::max);
                    let ceiling = || ceilings.iter().map(|form| form.value(point)).fold(0.0, f64::min);
                    point[*column] = floor.unwrap_or_else(ceiling);
                }
                Step::Lowered(..) => {}
                Step::Scaled(units) => point.iter_mut().zip(units).for_each(|(value, unit)| *value *= unit),
            }
        }
    }

    /// The presolved values of the columns that are left.
    pub(super) fn project(&self, point: &[f64]) -> Vec<f64> {
        let mut point = point.to_vec();
        for step in &self.steps {
            match step {
                Step::Scaled(units) => point.iter_mut().zip(units).for_each(|(value, unit)| *value /= unit),
                &Step::Lowered(column, other) => point[column] = point[column].min(point[other]),
                _ => {}
            }
        }
        point.into_iter().zip(&self.is_removed).filter(|pair| !pair.1).map(|pair| pair.0).collect()
    }
}
