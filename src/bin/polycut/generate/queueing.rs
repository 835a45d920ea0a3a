//! Queueing design: the binary xⱼ sends customers to site j at the costs tⱼ, and the binary yⱼ picks one of its service
//! rates r at the costs fⱼ. Ω prices the time that customers spend at a site.
//!
//! min Σⱼ tⱼ'xⱼ + fⱼ'yⱼ + Ω λⱼ / (μⱼ − λⱼ), with the arrivals λⱼ = d'xⱼ and the service rate μⱼ = r'yⱼ.

use polycut::Result;

use super::builder::{Builder, negated, rotated, terms};
use super::{Instance, Random, Recipe, flags};

#[derive(clap::Args)]
pub struct Parameters {
    /// The number of customers.
    #[arg(short = 'n', long, value_parser = flags::count, default_value_t = 30)]
    pub customers: usize,
    /// The number of sites.
    #[arg(short = 'm', long, value_parser = flags::count, default_value_t = 5)]
    pub sites: usize,
    /// The number of service rates that a site chooses from.
    #[arg(long, value_parser = flags::count, default_value_t = 3)]
    pub levels: usize,
    /// The cost of a unit of time that a customer spends at a site.
    #[arg(long, value_parser = flags::positive, default_value_t = 1.0)]
    pub waiting_cost: f64,
}

pub struct Service {
    pub arrival_rates: Vec<f64>,
    /// Indexed as `[site][customer]`.
    pub travel_costs: Vec<Vec<f64>>,
    pub service_rates: Vec<f64>,
    /// Indexed as `[site][service level]`.
    pub server_costs: Vec<Vec<f64>>,
    pub waiting_cost: f64,
}

impl Recipe for Parameters {
    type Data = Service;

    fn coefficients(&self) -> f64 {
        4.0 * (self.customers as f64 + self.levels as f64) * self.sites as f64
    }

    fn draw(&self, random: &mut Random) -> Result<Service> {
        let arrival_rates = random.vector(self.customers, 0.5, 1.5);
        // The fastest rate exceeds a site's mean arrivals plus one customer's, so some assignment keeps all queues
        // stable.
        let fastest = 2.0 * arrival_rates.iter().sum::<f64>() / self.sites as f64 + 1.5;
        let service_rates: Vec<f64> =
            (1..=self.levels).map(|level| fastest * level as f64 / self.levels as f64).collect();
        let server_costs = |price: f64| service_rates.iter().map(|rate| price * rate.sqrt()).collect();
        Ok(Service {
            travel_costs: random.travel_costs(self.sites, &arrival_rates),
            server_costs: random.vector(self.sites, 0.5, 1.5).into_iter().map(server_costs).collect(),
            waiting_cost: self.waiting_cost,
            arrival_rates,
            service_rates,
        })
    }
}

impl Instance for Service {
    fn build(&self, builder: &mut Builder) -> Result<()> {
        for (served, costs) in builder.assignment(&self.travel_costs)?.iter().zip(&self.server_costs) {
            let installed = builder.binaries(costs.iter().copied())?;
            builder.at_most(1, &installed)?;
            let arrivals = || terms(served, &self.arrival_rates);
            let spare_rate =
                builder.defined_as(terms(&installed, &self.service_rates).chain(negated(arrivals())), 0.0)?;
            let waiting = builder.nonnegative(self.waiting_cost)?;
            builder.cone(rotated(spare_rate, waiting)?, arrivals())?;
        }
        Ok(())
    }
}
