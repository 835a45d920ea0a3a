//! A path under attack: arcs have the mean lengths a₀ and the variances c, and each of Γ attacks adds aᵢ and qᵢ to those
//! of one arc. The columns w and z write the square root, and γ prices an attack.
//!
//! min w/4 + a₀'x + z₀ + Γγ over paths x, with c'x ≤ w z₀, γ ≥ aᵢ xᵢ + zᵢ and qᵢ xᵢ² ≤ w zᵢ.

use polycut::{Affine, Result};

use super::builder::{Builder, rotated};
use super::{Instance, Random, Recipe, flags};

#[derive(clap::Args)]
pub struct Parameters {
    /// The number of nodes along each side of the grid.
    #[arg(short, long, value_parser = flags::count_from::<2>, default_value_t = 40)]
    pub grid: usize,
    /// The number of attacks.
    #[arg(long, value_parser = flags::count, default_value_t = 4)]
    pub attacks: usize,
    /// The confidence level of the value at risk.
    #[arg(long, value_parser = flags::confidence, default_value_t = 0.95)]
    pub alpha: f64,
}

/// An arc with a random length, and what an attack adds to its mean and variance. Both variances include the factor Ω².
pub struct Arc {
    pub from: usize,
    pub to: usize,
    pub mean: f64,
    pub variance: f64,
    pub added_mean: f64,
    pub added_variance: f64,
}

/// A directed graph in which a path from the first node to the last is sought.
pub struct Network {
    pub nodes: usize,
    pub arcs: Vec<Arc>,
    pub attacks: usize,
}

impl Recipe for Parameters {
    type Data = Network;

    fn coefficients(&self) -> f64 {
        20.0 * self.grid as f64 * self.grid as f64
    }

    fn draw(&self, random: &mut Random) -> Result<Network> {
        let (side, nodes) = (self.grid, self.grid * self.grid);
        let quantile = flags::normal_quantile(self.alpha);
        let mut arcs = Vec::new();
        for from in 0..nodes {
            let right = ((from + 1) % side != 0).then_some(from + 1);
            let down = (from + side < nodes).then_some(from + side);
            for to in right.into_iter().chain(down) {
                let (mean, deviation) = (random.uniform(0.0, 1.0), quantile * random.uniform(0.0, 1.0));
                let added_mean = random.uniform(0.0, 2.0);
                let added_variance = quantile * quantile * random.uniform(0.0, 2.0);
                arcs.push(Arc {
                    from,
                    to,
                    mean,
                    variance: deviation * deviation,
                    added_mean,
                    added_variance,
                });
            }
        }
        Ok(Network { nodes, arcs, attacks: self.attacks })
    }
}

impl Instance for Network {
    fn build(&self, builder: &mut Builder) -> Result<()> {
        let used = builder.binaries(self.arcs.iter().map(|arc| arc.mean))?;
        let arcs = || used.iter().copied().zip(&self.arcs);
        let mut outflows = vec![Vec::new(); self.nodes];
        for (column, arc) in arcs() {
            outflows[arc.from].push((column, 1.0));
            outflows[arc.to].push((column, -1.0));
        }
        for (node, outflow) in outflows.into_iter().enumerate() {
            let supply = f64::from(node == 0) - f64::from(node + 1 == self.nodes);
            builder.model.add_row(supply, Affine::new(outflow, 0.0), supply)?;
        }
        let scale = builder.nonnegative(0.25)?;
        let worst_attack = builder.nonnegative(self.attacks as f64)?;
        let nominal_risk = builder.nonnegative(1.0)?;
        builder.cone(rotated(scale, nominal_risk)?, arcs().map(|(column, arc)| (column, arc.variance)))?;
        for (column, arc) in arcs() {
            let added_risk = builder.nonnegative(0.0)?;
            let slack =
                Affine::new([(worst_attack, 1.0), (column, -arc.added_mean), (added_risk, -1.0)], 0.0);
            builder.model.add_row(0.0, slack, f64::INFINITY)?;
            builder.cone(rotated(scale, added_risk)?, [(column, arc.added_variance)])?;
        }
        Ok(())
    }
}
