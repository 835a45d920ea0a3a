//! Chance-constrained knapsacks: the binary x picks items with the profits p. In knapsack j their weights have the means
//! aⱼ and the variances cⱼ, and Ω is the normal quantile of the confidence level.
//!
//! max p'x with aⱼ'x + Ω √(cⱼ'x) ≤ bⱼ for each knapsack j.

use polycut::{Affine, Result, Sense};

use super::builder::{Builder, ordinary, squared, terms};
use super::{Instance, Random, Recipe, flags};

#[derive(clap::Args)]
pub struct Parameters {
    /// The number of items.
    #[arg(short = 'n', long, value_parser = flags::count, default_value_t = 50)]
    pub items: usize,
    /// The number of knapsacks; a chosen item weighs on all of them.
    #[arg(short = 'm', long, value_parser = flags::count, default_value_t = 5)]
    pub knapsacks: usize,
    /// Each capacity as a share of the mean weight of all items.
    #[arg(long, value_parser = flags::positive, default_value_t = 0.5)]
    pub capacity: f64,
    /// The probability with which each knapsack must hold.
    #[arg(long, value_parser = flags::confidence, default_value_t = 0.95)]
    pub alpha: f64,
}

pub struct Knapsack {
    pub means: Vec<f64>,
    pub variances: Vec<f64>,
    pub capacity: f64,
}

pub struct Packing {
    pub profits: Vec<f64>,
    pub knapsacks: Vec<Knapsack>,
    pub alpha: f64,
}

impl Recipe for Parameters {
    type Data = Packing;

    fn coefficients(&self) -> f64 {
        (self.items as f64 + 1.0) * (2.0 * self.knapsacks as f64 + 1.0)
    }

    fn draw(&self, random: &mut Random) -> Result<Packing> {
        let profits = random.vector(self.items, 0.0, 1.0);
        let knapsack = |_| {
            let means = random.vector(self.items, 0.0, 1.0);
            let variances = squared(random.multiples(&means, 0.0, 1.0));
            Knapsack { capacity: self.capacity * means.iter().sum::<f64>(), means, variances }
        };
        Ok(Packing { profits, knapsacks: (0..self.knapsacks).map(knapsack).collect(), alpha: self.alpha })
    }
}

impl Instance for Packing {
    fn build(&self, builder: &mut Builder) -> Result<()> {
        builder.model.set_objective(Sense::Maximize, 0.0)?;
        let packed = builder.binaries(self.profits.iter().copied())?;
        let quantile = flags::normal_quantile(self.alpha);
        for knapsack in &self.knapsacks {
            let deviation = builder.nonnegative(0.0)?;
            let load = Affine::new(terms(&packed, &knapsack.means).chain([(deviation, quantile)]), 0.0);
            builder.model.add_row(f64::NEG_INFINITY, load, knapsack.capacity)?;
            builder.cone(ordinary(deviation), terms(&packed, &knapsack.variances))?;
        }
        Ok(())
    }
}
