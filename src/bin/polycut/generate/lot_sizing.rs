//! Lot sizing: customers with the demands d go to depots j, at the transport costs tⱼ. A depot pays kⱼ for each order, and
//! hⱼ for each unit in stock.
//!
//! min Σⱼ tⱼ'xⱼ + kⱼ d'xⱼ / qⱼ + hⱼ qⱼ / 2 over assignments x and lot sizes q up to a limit.

use polycut::{Column, Result};

use super::builder::{Builder, rotated, terms};
use super::{Instance, Random, Recipe, flags};

#[derive(clap::Args)]
pub struct Parameters {
    /// The number of customers.
    #[arg(short = 'n', long, value_parser = flags::count, default_value_t = 50)]
    pub customers: usize,
    /// The number of depots.
    #[arg(short = 'm', long, value_parser = flags::count, default_value_t = 10)]
    pub depots: usize,
    /// The largest lot that a depot can store.
    #[arg(long, value_parser = flags::positive, default_value_t = 4.0)]
    pub largest_lot: f64,
}

pub struct Supply {
    pub demands: Vec<f64>,
    /// Indexed as `[depot][customer]`.
    pub travel_costs: Vec<Vec<f64>>,
    pub order_costs: Vec<f64>,
    pub holding_costs: Vec<f64>,
    pub largest_lot: f64,
}

impl Recipe for Parameters {
    type Data = Supply;

    fn coefficients(&self) -> f64 {
        3.0 * (self.customers as f64 + 1.0) * self.depots as f64
    }

    fn draw(&self, random: &mut Random) -> Result<Supply> {
        let demands = random.vector(self.customers, 0.5, 1.5);
        Ok(Supply {
            travel_costs: random.travel_costs(self.depots, &demands),
            order_costs: random.vector(self.depots, 0.5, 1.5),
            holding_costs: random.vector(self.depots, 0.5, 1.5),
            largest_lot: self.largest_lot,
            demands,
        })
    }
}

impl Instance for Supply {
    fn build(&self, builder: &mut Builder) -> Result<()> {
        for (depot, served) in builder.assignment(&self.travel_costs)?.iter().enumerate() {
            let lot = Column::continuous(self.holding_costs[depot] / 2.0, 0.0, self.largest_lot);
            let lot = builder.model.add_column(lot)?;
            let orders = builder.nonnegative(self.order_costs[depot])?;
            builder.cone(rotated(lot, orders)?, terms(served, &self.demands))?;
        }
        Ok(())
    }
}
