//! Assortment planning: the binary xᵢ offers product i. For customer class j it has the attraction aᵢⱼ and the price rᵢⱼ,
//! and buying nothing has the attraction a₀.
//!
//! max Σⱼ (Σᵢ aᵢⱼ rᵢⱼ xᵢ) / (a₀ + Σᵢ aᵢⱼ xᵢ) with Σx ≤ k.

use polycut::{Affine, Result, Sense};

use super::builder::{Builder, rotated, terms};
use super::{Instance, Random, Recipe, flags};

#[derive(clap::Args)]
pub struct Parameters {
    /// The number of products.
    #[arg(short = 'n', long, value_parser = flags::count, default_value_t = 200)]
    pub products: usize,
    /// The number of classes of customers.
    #[arg(short = 'm', long, value_parser = flags::count, default_value_t = 20)]
    pub classes: usize,
    /// The most products that may be offered.
    #[arg(short = 'k', long, value_parser = flags::count, default_value_t = 10)]
    pub cardinality: usize,
    /// The attraction of buying nothing; that of a product is between 0 and 1.
    #[arg(long, value_parser = flags::positive, default_value_t = 5.0)]
    pub no_purchase: f64,
    /// Draw prices for each class, which is far harder to solve.
    #[arg(long)]
    pub by_class: bool,
}

pub struct Market {
    /// Indexed as `[class][product]`.
    pub attractions: Vec<Vec<f64>>,
    /// Indexed as `[class][product]`.
    pub prices: Vec<Vec<f64>>,
    pub no_purchase: f64,
    pub cardinality: usize,
}

impl Recipe for Parameters {
    type Data = Market;

    fn coefficients(&self) -> f64 {
        2.0 * (self.products as f64 + 2.0) * (self.classes as f64 + 1.0)
    }

    fn draw(&self, random: &mut Random) -> Result<Market> {
        let attractions = random.matrix(self.classes, self.products, 0.0, 1.0);
        let prices = if self.by_class {
            random.matrix(self.classes, self.products, 1.0, 3.0)
        } else {
            vec![random.vector(self.products, 1.0, 3.0); self.classes]
        };
        Ok(Market { attractions, prices, no_purchase: self.no_purchase, cardinality: self.cardinality })
    }
}

impl Instance for Market {
    /// A cone can only model a ratio that is minimised. So each class's revenue is written as
    /// `r̄ − (r̄ a₀ + Σ aᵢ (r̄ − rᵢ) xᵢ) / (a₀ + Σ aᵢ xᵢ)`, where `r̄` is its highest price.
    fn build(&self, builder: &mut Builder) -> Result<()> {
        let offered = builder.binaries(self.prices[0].iter().map(|_| 0.0))?;
        builder.at_most(self.cardinality, &offered)?;
        let mut top_revenue = 0.0;
        for (attractions, prices) in self.attractions.iter().zip(&self.prices) {
            let top_price = prices.iter().copied().fold(0.0, f64::max);
            top_revenue += top_price;
            let total_attraction = builder.defined_as(terms(&offered, attractions), self.no_purchase)?;
            let mut cone = rotated(total_attraction, builder.nonnegative(-1.0)?)?;
            cone.add_square(top_price * self.no_purchase, &Affine::constant(1.0))?;
            let shortfalls = terms(&offered, attractions)
                .zip(prices)
                .map(|((product, attraction), price)| (product, attraction * (top_price - price)));
            builder.cone(cone, shortfalls)?;
        }
        builder.model.set_objective(Sense::Maximize, top_revenue)
    }
}
