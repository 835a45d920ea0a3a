//! Unit commitment: the binary uₜᵢ runs generator i in hour t, with the output pₜᵢ between its least and its most.
//!
//! min Σ aᵢ pₜᵢ² + bᵢ pₜᵢ + cᵢ uₜᵢ + the costs of starting, so that each hour's demand is met. An output changes by at most half
//! of its most in an hour, and a generator that starts runs for three hours.

use polycut::{Affine, Column, Cone, Result};

use super::builder::Builder;
use super::{Instance, Random, Recipe, flags};

const LEAST_SHARE: f64 = 0.3;
const RAMP_SHARE: f64 = 0.5;
const LEAST_HOURS: usize = 3;

#[derive(clap::Args)]
pub struct Parameters {
    /// The number of generators.
    #[arg(short = 'n', long, value_parser = flags::count, default_value_t = 10)]
    pub generators: usize,
    /// The number of hours.
    #[arg(long, value_parser = flags::count, default_value_t = 24)]
    pub hours: usize,
}

/// By generator, except for the demands.
pub struct Grid {
    pub most: Vec<f64>,
    pub curvatures: Vec<f64>,
    pub prices: Vec<f64>,
    pub running_costs: Vec<f64>,
    pub starting_costs: Vec<f64>,
    pub demands: Vec<f64>,
}

impl Recipe for Parameters {
    type Data = Grid;

    fn coefficients(&self) -> f64 {
        20.0 * self.generators as f64 * self.hours as f64
    }

    fn draw(&self, random: &mut Random) -> Result<Grid> {
        let most = random.vector(self.generators, 100.0, 500.0);
        let capacity: f64 = most.iter().sum();
        // The demand rises and falls once a day.
        let demand = |hour: usize| capacity * (0.35 + 0.45 * (1.0 - ((hour % 24) as f64 / 12.0 - 1.0).abs()));
        Ok(Grid {
            curvatures: random.vector(self.generators, 0.001, 0.01),
            prices: random.vector(self.generators, 20.0, 35.0),
            running_costs: random.vector(self.generators, 300.0, 900.0),
            starting_costs: random.vector(self.generators, 500.0, 2500.0),
            demands: (0..self.hours).map(demand).collect(),
            most,
        })
    }
}

impl Instance for Grid {
    fn build(&self, builder: &mut Builder) -> Result<()> {
        let mut fuel = Cone::rotated(1.0, Affine::constant(1.0), Affine::column(builder.nonnegative(1.0)?))?;
        let mut supplies = vec![Vec::new(); self.demands.len()];
        for (index, &most) in self.most.iter().enumerate() {
            let runs = builder.binaries(self.demands.iter().map(|_| self.running_costs[index]))?;
            let mut starts = Vec::new();
            for (hour, &is_on) in runs.iter().enumerate() {
                let output = builder.model.add_column(Column::continuous(self.prices[index], 0.0, most))?;
                let beyond = |share: f64| Affine::new([(output, 1.0), (is_on, -share * most)], 0.0);
                builder.model.add_row(0.0, beyond(LEAST_SHARE), f64::INFINITY)?;
                builder.model.add_row(f64::NEG_INFINITY, beyond(1.0), 0.0)?;
                fuel.add_square(self.curvatures[index], &Affine::column(output))?;
                supplies[hour].push((output, 1.0));
                if hour > 0 {
                    let (change, ramp) = (
                        Affine::new([(output, 1.0), (supplies[hour - 1][index].0, -1.0)], 0.0),
                        RAMP_SHARE * most,
                    );
                    builder.model.add_row(-ramp, change, ramp)?;
                    starts.push(builder.nonnegative(self.starting_costs[index])?);
                    let started = [(starts[hour - 1], 1.0), (is_on, -1.0), (runs[hour - 1], 1.0)];
                    builder.model.add_row(0.0, Affine::new(started, 0.0), f64::INFINITY)?;
                    let recent = starts.iter().rev().take(LEAST_HOURS).map(|&start| (start, 1.0));
                    builder.model.add_row(
                        f64::NEG_INFINITY,
                        Affine::new(recent.chain([(is_on, -1.0)]), 0.0),
                        0.0,
                    )?;
                }
            }
        }
        for (supply, &demand) in supplies.into_iter().zip(&self.demands) {
            builder.model.add_row(demand, Affine::new(supply, 0.0), demand)?;
        }
        builder.model.add_cone(fuel)
    }
}
