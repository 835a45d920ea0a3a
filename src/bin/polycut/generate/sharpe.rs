//! Staying within the budget r: the binary x picks k items whose costs have the means a and the variances c.
//!
//! min √(c'x) / (r − a'x) with Σx = k: the reciprocal of the Sharpe ratio.

use polycut::{Error, Result};

use super::builder::{Builder, negated, ordinary, rotated, squared, terms};
use super::{Instance, Random, Recipe, flags};

#[derive(clap::Args)]
pub struct Parameters {
    /// The number of items.
    #[arg(short = 'n', long, value_parser = flags::count_from::<2>, default_value_t = 50)]
    pub items: usize,
    /// How many items must be chosen; fewer than there are.
    #[arg(short = 'k', long, value_parser = flags::count, default_value_t = 10)]
    pub cardinality: usize,
}

pub struct Purchase {
    pub mean_costs: Vec<f64>,
    pub variances: Vec<f64>,
    pub cardinality: usize,
    pub budget: f64,
}

impl Recipe for Parameters {
    type Data = Purchase;

    fn coefficients(&self) -> f64 {
        7.0 * self.items as f64
    }

    fn draw(&self, random: &mut Random) -> Result<Purchase> {
        let Self { items, cardinality } = *self;
        if cardinality >= items {
            let cause =
                format!("--cardinality is {cardinality}, but must be below --items, which is {items}");
            return Err(Error::Argument(cause));
        }
        let mean_costs = random.vector(items, 0.0, 1.0);
        // The budget is the mean cost of `cardinality` items, so the cheapest choice stays below it.
        let budget = mean_costs.iter().sum::<f64>() * cardinality as f64 / items as f64;
        Ok(Purchase { mean_costs, variances: squared(random.vector(items, 0.0, 1.0)), cardinality, budget })
    }
}

/// The columns of `√(c'x) ≤ margin · ratio`.
pub struct Columns {
    pub chosen: Vec<usize>,
    pub margin: usize,
    pub ratio: usize,
}

impl Purchase {
    /// Adds the columns and linear rows: everything except the constraint `√(c'x) ≤ margin · ratio`.
    pub fn linear_part(&self, builder: &mut Builder) -> Result<Columns> {
        let chosen = builder.binaries(self.mean_costs.iter().map(|_| 0.0))?;
        builder.exactly(self.cardinality, &chosen)?;
        let margin = builder.defined_as(negated(terms(&chosen, &self.mean_costs)), self.budget)?;
        Ok(Columns { chosen, margin, ratio: builder.nonnegative(1.0)? })
    }
}

impl Instance for Purchase {
    /// Writes `√(c'x) ≤ margin · ratio` with second-order cones: `s² ≤ margin · ratio`, `√cᵢ xᵢ² ≤ s uᵢ` and `‖u‖ ≤ s`.
    /// For binary x, the last two give `c'x ≤ s⁴`. Below, s is `norm` and u is `parts`.
    fn build(&self, builder: &mut Builder) -> Result<()> {
        let Columns { chosen, margin, ratio } = self.linear_part(builder)?;
        let norm = builder.nonnegative(0.0)?;
        builder.cone(rotated(margin, ratio)?, [(norm, 1.0)])?;
        let mut parts = Vec::new();
        for (item, variance) in terms(&chosen, &self.variances) {
            let part = builder.nonnegative(0.0)?;
            builder.cone(rotated(norm, part)?, [(item, variance.sqrt())])?;
            parts.push((part, 1.0));
        }
        builder.cone(ordinary(norm), parts)
    }
}
