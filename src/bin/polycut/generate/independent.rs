//! Value at risk of independent returns with the means a and b and the variances c and d. Ω is the normal quantile of the
//! confidence level.
//!
//! min −a'x − b'y + Ω √(c'x + Σ dⱼ yⱼ²), with binary x and y in [0, 1].

use polycut::{Column, Result};

use super::builder::{Builder, ordinary, squared, terms};
use super::{Instance, Random, Recipe, flags};

#[derive(clap::Args)]
pub struct Diagonal {
    /// The number of items.
    #[arg(short = 'n', long, value_parser = flags::count, default_value_t = 200)]
    pub items: usize,
    /// The most items that may be chosen.
    #[arg(short = 'k', long, value_parser = flags::count, default_value_t = 30)]
    pub cardinality: usize,
    /// The confidence level of the value at risk.
    #[arg(long, value_parser = flags::confidence, default_value_t = 0.99)]
    pub alpha: f64,
}

#[derive(clap::Args)]
pub struct Bounded {
    /// The number of binary items.
    #[arg(short = 'n', long, value_parser = flags::count, default_value_t = 100)]
    pub items: usize,
    /// The number of items that may be held in part.
    #[arg(short = 'm', long, value_parser = flags::count, default_value_t = 20)]
    pub continuous: usize,
}

pub struct Returns {
    pub means: Vec<f64>,
    pub variances: Vec<f64>,
}

pub struct Portfolio {
    pub binary: Returns,
    pub continuous: Returns,
    pub cardinality: Option<usize>,
    pub risk_weight: f64,
}

impl Returns {
    fn draw(count: usize, random: &mut Random) -> Self {
        let means = random.vector(count, 0.0, 1.0);
        Self { variances: squared(random.multiples(&means, 0.85, 1.15)), means }
    }
}

impl Recipe for Diagonal {
    type Data = Portfolio;

    fn coefficients(&self) -> f64 {
        3.0 * self.items as f64
    }

    fn draw(&self, random: &mut Random) -> Result<Portfolio> {
        Ok(Portfolio {
            binary: Returns::draw(self.items, random),
            continuous: Returns::draw(0, random),
            cardinality: Some(self.cardinality),
            risk_weight: flags::normal_quantile(self.alpha),
        })
    }
}

impl Recipe for Bounded {
    type Data = Portfolio;

    fn coefficients(&self) -> f64 {
        1.0 + 2.0 * (self.items as f64 + self.continuous as f64)
    }

    fn draw(&self, random: &mut Random) -> Result<Portfolio> {
        let (binary, continuous) =
            (Returns::draw(self.items, random), Returns::draw(self.continuous, random));
        let mean: f64 = binary.means.iter().chain(&continuous.means).sum();
        let variance: f64 = binary.variances.iter().chain(&continuous.variances).sum();
        // With this risk weight, choosing all items and choosing none both have objective 0, so the gap is wide.
        Ok(Portfolio { binary, continuous, cardinality: None, risk_weight: mean / variance.sqrt() })
    }
}

impl Instance for Portfolio {
    fn build(&self, builder: &mut Builder) -> Result<()> {
        let chosen = builder.binaries(self.binary.means.iter().map(|mean| -mean))?;
        let share = |mean: &f64| builder.model.add_column(Column::continuous(-mean, 0.0, 1.0));
        let shares = self.continuous.means.iter().map(share).collect::<Result<Vec<_>>>()?;
        let risk = builder.nonnegative(self.risk_weight)?;
        if let Some(limit) = self.cardinality {
            builder.at_most(limit, &chosen)?;
        }
        let squares =
            terms(&chosen, &self.binary.variances).chain(terms(&shares, &self.continuous.variances));
        builder.cone(ordinary(risk), squares)
    }
}
