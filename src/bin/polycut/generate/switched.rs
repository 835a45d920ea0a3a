//! Models whose binaries x switch continuous amounts y on.
//!
//! A portfolio: min −a'y + Ω √(y'Qy) with Σy = 1, l x ≤ y ≤ x and Σx ≤ k, where Q is a factor model.
//! A best subset: min ‖X y − b‖² + λ ‖y‖² with −M x ≤ y ≤ M x and Σx ≤ k.

use polycut::{Affine, Column, Cone, Result};

use super::builder::{Builder, dot, ordinary, squared, terms};
use super::{Instance, Random, Recipe, correlated, flags};

/// The yearly standard deviations of the market, of all other factors together, and of an asset's own risk.
const MARKET_DEVIATION: f64 = 0.15;
const FACTOR_DEVIATION: f64 = 0.2;
const OWN_DEVIATIONS: (f64, f64) = (0.1, 0.4);
const MEAN_RETURNS: (f64, f64) = (0.02, 0.15);
/// Each feature is this share of the one before it, plus noise of its own.
const FEATURE_CORRELATION: f64 = 0.5;
/// The bound M on a coefficient: three times the largest true one.
const LARGEST_COEFFICIENT: f64 = 3.0;

#[derive(clap::Args)]
pub struct PortfolioParameters {
    /// The number of assets.
    #[arg(short = 'n', long, value_parser = flags::count, default_value_t = 200)]
    pub assets: usize,
    /// The most assets that may be held.
    #[arg(short = 'k', long, value_parser = flags::count, default_value_t = 10)]
    pub cardinality: usize,
    /// The number of risk factors; the first is the market.
    #[arg(long, value_parser = flags::count, default_value_t = 10)]
    pub factors: usize,
    /// The least weight of an asset that is held.
    #[arg(long, value_parser = flags::share, default_value_t = 0.01)]
    pub buy_in: f64,
    /// The confidence level of the value at risk.
    #[arg(long, value_parser = flags::confidence, default_value_t = 0.95)]
    pub alpha: f64,
    /// Write a Cholesky factor of the covariance, which hides its diagonal part.
    #[arg(long)]
    pub dense: bool,
}

pub struct Portfolio {
    pub returns: correlated::Portfolio,
    pub buy_in: f64,
}

impl Recipe for PortfolioParameters {
    type Data = Portfolio;

    fn coefficients(&self) -> f64 {
        let assets = self.assets as f64;
        assets * (8.0 + self.factors as f64 + if self.dense { assets / 2.0 } else { 0.0 })
    }

    fn draw(&self, random: &mut Random) -> Result<Portfolio> {
        let reach = FACTOR_DEVIATION * (3.0 / self.factors as f64).sqrt();
        let mut loadings = random.matrix(self.assets, self.factors, -reach, reach);
        loadings.iter_mut().for_each(|asset| asset[0] = MARKET_DEVIATION * random.uniform(0.5, 1.5));
        let returns = correlated::Portfolio {
            loadings,
            specific_variances: squared(random.vector(self.assets, OWN_DEVIATIONS.0, OWN_DEVIATIONS.1)),
            means: random.vector(self.assets, MEAN_RETURNS.0, MEAN_RETURNS.1),
            cardinality: self.cardinality,
            risk_weight: flags::normal_quantile(self.alpha),
            dense: self.dense,
        };
        Ok(Portfolio { returns, buy_in: self.buy_in })
    }
}

impl Instance for Portfolio {
    fn build(&self, builder: &mut Builder) -> Result<()> {
        let costs: Vec<f64> = self.returns.means.iter().map(|mean| -mean).collect();
        let weights = switched_amounts(builder, &costs, (self.buy_in, 1.0), self.returns.cardinality)?;
        builder.exactly(1, &weights)?;
        let cone = ordinary(builder.nonnegative(self.returns.risk_weight)?);
        self.returns.add_risk(builder, cone, &weights)
    }
}

#[derive(clap::Args)]
pub struct RegressionParameters {
    /// The number of features.
    #[arg(short = 'n', long, value_parser = flags::count, default_value_t = 60)]
    pub features: usize,
    /// The number of observations.
    #[arg(short = 'm', long, value_parser = flags::count, default_value_t = 300)]
    pub observations: usize,
    /// The most features that may be used. As many have a true effect.
    #[arg(short = 'k', long, value_parser = flags::count, default_value_t = 8)]
    pub cardinality: usize,
    /// The largest noise in an observation; features are about 1 in size.
    #[arg(long, value_parser = flags::positive, default_value_t = 4.0)]
    pub noise: f64,
    /// The weight of the coefficients' squares, beside the mean squared error.
    #[arg(long, value_parser = flags::share, default_value_t = 0.0)]
    pub ridge: f64,
}

pub struct Regression {
    /// One row of features for each observation.
    pub features: Vec<Vec<f64>>,
    pub responses: Vec<f64>,
    pub cardinality: usize,
    pub ridge: f64,
}

impl Recipe for RegressionParameters {
    type Data = Regression;

    fn coefficients(&self) -> f64 {
        self.features as f64 * (6.0 + self.observations as f64)
    }

    fn draw(&self, random: &mut Random) -> Result<Regression> {
        let mut features = random.matrix(self.observations, self.features, -1.0, 1.0);
        for row in &mut features {
            (1..row.len()).for_each(|index| row[index] += FEATURE_CORRELATION * row[index - 1]);
        }
        let mut truth = vec![0.0; self.features];
        for rank in 0..self.cardinality.min(self.features) {
            truth[rank * self.features / self.cardinality.min(self.features)] = random.uniform(-1.0, 1.0);
        }
        let responses =
            features.iter().map(|row| dot(row, &truth) + random.uniform(-self.noise, self.noise)).collect();
        Ok(Regression { features, responses, cardinality: self.cardinality, ridge: self.ridge })
    }
}

impl Instance for Regression {
    fn build(&self, builder: &mut Builder) -> Result<()> {
        let (count, range) = (self.features[0].len(), (-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT));
        let coefficients = switched_amounts(builder, &vec![0.0; count], range, self.cardinality)?;
        let mut cone = Cone::rotated(1.0, Affine::column(builder.nonnegative(1.0)?), Affine::constant(1.0))?;
        for (row, response) in self.features.iter().zip(&self.responses) {
            cone.add_square(
                1.0 / self.responses.len() as f64,
                &Affine::new(terms(&coefficients, row), -response),
            )?;
        }
        builder.cone(cone, terms(&coefficients, &vec![self.ridge; count]))
    }
}

/// Adds a binary and then an amount for each cost, with `least x ≤ y ≤ most x` and at most `limit` binaries at 1. Returns
/// the amounts.
fn switched_amounts(
    builder: &mut Builder,
    costs: &[f64],
    (least, most): (f64, f64),
    limit: usize,
) -> Result<Vec<usize>> {
    let switches = builder.binaries(vec![0.0; costs.len()])?;
    builder.at_most(limit, &switches)?;
    let add = |(&switch, &cost): (&usize, &f64)| {
        let amount = builder.model.add_column(Column::continuous(cost, least.min(0.0), most))?;
        builder.model.add_row(0.0, Affine::new([(amount, 1.0), (switch, -least)], 0.0), f64::INFINITY)?;
        builder.model.add_row(0.0, Affine::new([(amount, -1.0), (switch, most)], 0.0), f64::INFINITY)?;
        Ok(amount)
    };
    switches.iter().zip(costs).map(add).collect()
}
