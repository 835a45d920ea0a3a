//! Helpers for the columns, rows and cones that several model families use.

use polycut::{Affine, Column, Cone, Model, Result};

pub struct Builder {
    pub model: Model,
    relax: bool,
}

impl Builder {
    pub fn new(relax: bool) -> Self {
        Self { model: Model::default(), relax }
    }

    /// Adds one binary column for each cost, or a continuous one in [0, 1] with `--relax`.
    pub fn binaries(&mut self, costs: impl IntoIterator<Item = f64>) -> Result<Vec<usize>> {
        let column =
            |cost| if self.relax { Column::continuous(cost, 0.0, 1.0) } else { Column::binary(cost) };
        costs.into_iter().map(|cost| self.model.add_column(column(cost))).collect()
    }

    pub fn nonnegative(&mut self, cost: f64) -> Result<usize> {
        self.model.add_column(Column::continuous(cost, 0.0, f64::INFINITY))
    }

    /// A new nonnegative column that equals `constant + Σ terms`.
    pub fn defined_as(&mut self, terms: impl Iterator<Item = (usize, f64)>, constant: f64) -> Result<usize> {
        let column = self.nonnegative(0.0)?;
        self.model.add_row(0.0, Affine::new(terms.chain([(column, -1.0)]), constant), 0.0)?;
        Ok(column)
    }

    pub fn at_most(&mut self, limit: usize, columns: &[usize]) -> Result<()> {
        self.model.add_row(f64::NEG_INFINITY, sum(columns), limit as f64)
    }

    pub fn exactly(&mut self, count: usize, columns: &[usize]) -> Result<()> {
        self.model.add_row(count as f64, sum(columns), count as f64)
    }

    /// A binary for each site and customer, and the rows that give each customer one site.
    pub fn assignment(&mut self, costs_by_site: &[Vec<f64>]) -> Result<Vec<Vec<usize>>> {
        let by_site = costs_by_site.iter().map(|costs| self.binaries(costs.iter().copied()));
        let by_site = by_site.collect::<Result<Vec<_>>>()?;
        for customer in 0..by_site[0].len() {
            self.exactly(1, &by_site.iter().map(|site| site[customer]).collect::<Vec<_>>())?;
        }
        Ok(by_site)
    }

    /// Adds the cone with `Σ weight · column²` on its left side. Binaries are written as squares because a cone's
    /// linear part accepts only binary columns, and `--relax` makes them continuous.
    pub fn cone(&mut self, mut cone: Cone, squares: impl IntoIterator<Item = (usize, f64)>) -> Result<()> {
        for (column, weight) in squares.into_iter().filter(|&(_, weight)| weight != 0.0) {
            cone.add_square(weight, &Affine::column(column))?;
        }
        self.model.add_cone(cone)
    }
}

/// A cone with the right side `z²`.
pub fn ordinary(z: usize) -> Cone {
    Cone::ordinary(Affine::column(z))
}

/// A cone with the right side `w z`.
pub fn rotated(w: usize, z: usize) -> Result<Cone> {
    Cone::rotated(1.0, Affine::column(w), Affine::column(z))
}

pub fn terms<'a>(columns: &'a [usize], values: &'a [f64]) -> impl Iterator<Item = (usize, f64)> + 'a {
    columns.iter().copied().zip(values.iter().copied())
}

pub fn negated(terms: impl Iterator<Item = (usize, f64)>) -> impl Iterator<Item = (usize, f64)> {
    terms.map(|(column, value)| (column, -value))
}

pub fn squared(values: Vec<f64>) -> Vec<f64> {
    values.into_iter().map(|value| value * value).collect()
}

pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| first * second).sum()
}

fn sum(columns: &[usize]) -> Affine {
    Affine::new(columns.iter().map(|&column| (column, 1.0)), 0.0)
}
