//! Value at risk under a factor model: the binary x picks items whose returns have the means a and the covariance Q. Z has
//! the loadings, G G' is the factors' covariance, D is diagonal, and Ω is the normal quantile of the confidence level.
//!
//! min −a'x + Ω √(x'Qx) with Σx ≤ k and Q = Z G G' Z' + D.

use polycut::{Affine, Cone, Result};

use super::builder::{Builder, dot, ordinary, terms};
use super::{Instance, Random, Recipe, flags};

/// The share of the entries of Z that are not zero.
const EXPOSED: f64 = 0.2;

#[derive(clap::Args)]
pub struct Parameters {
    /// The number of items.
    #[arg(short = 'n', long, value_parser = flags::count, default_value_t = 200)]
    pub items: usize,
    /// The most items that may be chosen.
    #[arg(short = 'k', long, value_parser = flags::count, default_value_t = 40)]
    pub cardinality: usize,
    /// The number of risk factors.
    #[arg(long, value_parser = flags::count, default_value_t = 40)]
    pub factors: usize,
    /// The largest specific variance, as a multiple of the mean variance from the factors.
    #[arg(long, value_parser = flags::positive, default_value_t = 1.0)]
    pub delta: f64,
    /// The confidence level of the value at risk.
    #[arg(long, value_parser = flags::confidence, default_value_t = 0.975)]
    pub alpha: f64,
    /// Write a Cholesky factor of the covariance, which hides its diagonal part.
    #[arg(long)]
    pub dense: bool,
}

pub struct Portfolio {
    pub means: Vec<f64>,
    /// The rows of Z G, one for each item.
    pub loadings: Vec<Vec<f64>>,
    pub specific_variances: Vec<f64>,
    pub cardinality: usize,
    pub risk_weight: f64,
    pub dense: bool,
}

impl Recipe for Parameters {
    type Data = Portfolio;

    fn coefficients(&self) -> f64 {
        let (items, factors) = (self.items as f64, self.factors as f64);
        // The matrix G (factors × factors) is not in the file, but is counted because it takes memory.
        items * (3.0 + factors + if self.dense { items / 2.0 } else { 0.0 }) + factors * factors
    }

    fn draw(&self, random: &mut Random) -> Result<Portfolio> {
        let factor_root = random.matrix(self.factors, self.factors, -1.0, 1.0);
        let mut loadings = vec![vec![0.0; self.factors]; self.items];
        for item in &mut loadings {
            for factor in &factor_root {
                if random.uniform(0.0, 1.0) < EXPOSED {
                    let exposure = random.uniform(0.0, 1.0);
                    item.iter_mut().zip(factor).for_each(|(loading, entry)| *loading += exposure * entry);
                }
            }
        }
        let shared: Vec<f64> = loadings.iter().map(|item| dot(item, item)).collect();
        let mean_shared = shared.iter().sum::<f64>() / self.items as f64;
        let specific_variances = random.vector(self.items, 0.0, self.delta * mean_shared);
        let deviations: Vec<f64> =
            shared.iter().zip(&specific_variances).map(|(shared, own)| (shared + own).sqrt()).collect();
        Ok(Portfolio {
            means: random.multiples(&deviations, 0.85, 1.15),
            loadings,
            specific_variances,
            cardinality: self.cardinality,
            risk_weight: flags::normal_quantile(self.alpha),
            dense: self.dense,
        })
    }
}

impl Portfolio {
    pub fn covariance(&self, first: usize, second: usize) -> f64 {
        let own = if first == second { self.specific_variances[first] } else { 0.0 };
        own + dot(&self.loadings[first], &self.loadings[second])
    }

    /// Adds the cone with the variance of these columns on its left side.
    pub fn add_risk(&self, builder: &mut Builder, mut cone: Cone, columns: &[usize]) -> Result<()> {
        let cholesky = self.dense.then(|| self.cholesky());
        let (rows, diagonal) = match &cholesky {
            Some(rows) => (rows, &[][..]),
            None => (&self.loadings, &self.specific_variances[..]),
        };
        for factor in 0..rows.last().map_or(0, Vec::len) {
            let entries = columns.iter().zip(rows).filter_map(|(&item, row)| Some((item, *row.get(factor)?)));
            cone.add_square(1.0, &Affine::new(entries, 0.0))?;
        }
        builder.cone(cone, terms(columns, diagonal))
    }

    /// The rows of the covariance's lower Cholesky factor. Computed here because a linear algebra library would round
    /// differently on different processors.
    fn cholesky(&self) -> Vec<Vec<f64>> {
        let mut rows: Vec<Vec<f64>> = Vec::new();
        for item in 0..self.means.len() {
            let mut row = Vec::with_capacity(item + 1);
            for (earlier, above) in rows.iter().enumerate() {
                let rest = self.covariance(item, earlier) - dot(&row, above);
                row.push(if above[earlier] > 0.0 { rest / above[earlier] } else { 0.0 });
            }
            row.push((self.covariance(item, item) - dot(&row, &row)).max(0.0).sqrt());
            rows.push(row);
        }
        rows
    }
}

impl Instance for Portfolio {
    fn build(&self, builder: &mut Builder) -> Result<()> {
        let chosen = builder.binaries(self.means.iter().map(|mean| -mean))?;
        let cone = ordinary(builder.nonnegative(self.risk_weight)?);
        builder.at_most(self.cardinality, &chosen)?;
        self.add_risk(builder, cone, &chosen)
    }
}
