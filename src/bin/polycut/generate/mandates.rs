//! Mandates on a factor model: min −a'w + λ w'Qw + costs, where each asset is bought, sold or left as it is.
//!
//! w = h + p − s, with l x ≤ p ≤ u x, l z ≤ s ≤ u z and x + z ≤ 1. A rebalancing starts from holdings h, stays long and
//! limits its trades. A long-short portfolio starts from nothing, is neutral to the market and limits the names on each side.

use polycut::{Affine, Column, Cone, Result};

use super::builder::Builder;
use super::switched::PortfolioParameters;
use super::{Instance, Random, Recipe, correlated, flags};

/// The price λ of the variance.
pub const RISK_AVERSION: f64 = 5.0;
/// What a unit of a purchase or a sale costs.
pub const SPREAD: f64 = 0.002;
/// No asset's trade exceeds this many times an even share, and none is smaller than this part of one.
const LARGEST_OVER_EVEN: f64 = 2.0;
const LEAST_OVER_EVEN: f64 = 0.2;

#[derive(clap::Args)]
pub struct Market {
    /// The number of assets.
    #[arg(short = 'n', long, value_parser = flags::count, default_value_t = 500)]
    pub assets: usize,
    /// The number of risk factors; the first is the market.
    #[arg(long, value_parser = flags::count, default_value_t = 10)]
    pub factors: usize,
}

#[derive(clap::Args)]
pub struct RebalancingParameters {
    #[command(flatten)]
    pub market: Market,
    /// The number of assets that are held at first, in equal weights.
    #[arg(long, value_parser = flags::count, default_value_t = 50)]
    pub held: usize,
    /// The most assets that may be traded.
    #[arg(short = 'k', long, value_parser = flags::count, default_value_t = 20)]
    pub trades: usize,
    /// The most that purchases and sales may add up to.
    #[arg(long, value_parser = flags::positive, default_value_t = 0.4)]
    pub turnover: f64,
}

#[derive(clap::Args)]
pub struct LongShortParameters {
    #[command(flatten)]
    pub market: Market,
    /// The most assets on each side.
    #[arg(short = 'k', long, value_parser = flags::count, default_value_t = 20)]
    pub cardinality: usize,
    /// The most that long and short positions may add up to.
    #[arg(long, value_parser = flags::positive, default_value_t = 2.0)]
    pub gross: f64,
}

pub struct Mandate {
    pub returns: correlated::Portfolio,
    /// Empty for a long-short portfolio.
    pub holdings: Vec<f64>,
    /// The least and the largest trade.
    pub sizes: (f64, f64),
    /// The limit on the sum of all trades.
    pub volume: f64,
}

impl Market {
    fn coefficients(&self) -> f64 {
        self.assets as f64 * (24.0 + 2.0 * self.factors as f64)
    }

    fn draw(&self, cardinality: usize, even: f64, volume: f64, random: &mut Random) -> Result<Mandate> {
        let Self { assets, factors } = *self;
        let market =
            PortfolioParameters { assets, cardinality, factors, buy_in: 0.0, alpha: 0.5, dense: false };
        let sizes = (LEAST_OVER_EVEN * even, LARGEST_OVER_EVEN * even);
        Ok(Mandate { returns: market.draw(random)?.returns, holdings: Vec::new(), sizes, volume })
    }
}

impl Recipe for RebalancingParameters {
    type Data = Mandate;

    fn coefficients(&self) -> f64 {
        self.market.coefficients()
    }

    fn draw(&self, random: &mut Random) -> Result<Mandate> {
        let held = self.held.min(self.market.assets);
        let holdings = (0..self.market.assets).map(|asset| f64::from(asset < held) / held as f64).collect();
        Ok(Mandate { holdings, ..self.market.draw(self.trades, 1.0 / held as f64, self.turnover, random)? })
    }
}

impl Recipe for LongShortParameters {
    type Data = Mandate;

    fn coefficients(&self) -> f64 {
        self.market.coefficients()
    }

    fn draw(&self, random: &mut Random) -> Result<Mandate> {
        self.market.draw(self.cardinality, 0.5 * self.gross / self.cardinality as f64, self.gross, random)
    }
}

impl Instance for Mandate {
    fn build(&self, builder: &mut Builder) -> Result<()> {
        let (returns, (least, most)) = (&self.returns, self.sizes);
        let count = returns.means.len();
        let sides = [builder.binaries(vec![0.0; count])?, builder.binaries(vec![0.0; count])?];
        let held = |asset: usize| self.holdings.get(asset).copied().unwrap_or(0.0);
        let mut trades = Vec::new();
        for (asset, mean) in returns.means.iter().enumerate() {
            builder.at_most(1, &[sides[0][asset], sides[1][asset]])?;
            let largest_sale = if self.holdings.is_empty() { most } else { held(asset) };
            for (switches, sign, upper) in [(&sides[0], 1.0, most), (&sides[1], -1.0, largest_sale)] {
                let amount =
                    builder.model.add_column(Column::continuous(SPREAD - sign * mean, 0.0, upper))?;
                builder.model.add_row(
                    0.0,
                    Affine::new([(amount, 1.0), (switches[asset], -least)], 0.0),
                    f64::INFINITY,
                )?;
                builder.model.add_row(
                    0.0,
                    Affine::new([(amount, -1.0), (switches[asset], most)], 0.0),
                    f64::INFINITY,
                )?;
                trades.push((asset, amount, sign));
            }
        }
        let exposure = |loading: &dyn Fn(usize) -> f64| {
            let at_first = (0..count).map(|asset| loading(asset) * held(asset)).sum();
            Affine::new(trades.iter().map(|&(asset, amount, sign)| (amount, sign * loading(asset))), at_first)
        };
        builder.model.add_row(0.0, Affine::new(trades.iter().map(|it| (it.1, it.2)), 0.0), 0.0)?;
        builder.model.add_row(
            f64::NEG_INFINITY,
            Affine::new(trades.iter().map(|it| (it.1, 1.0)), 0.0),
            self.volume,
        )?;
        if self.holdings.is_empty() {
            builder.model.add_row(0.0, exposure(&|asset| returns.loadings[asset][0]), 0.0)?;
            sides.iter().try_for_each(|side| builder.at_most(returns.cardinality, side))?;
        } else {
            builder.at_most(returns.cardinality, &sides.concat())?;
        }
        let gain: f64 = (0..count).map(|asset| returns.means[asset] * held(asset)).sum();
        builder.model.set_objective(polycut::Sense::Minimize, -gain)?;
        let mut cone =
            Cone::rotated(1.0, Affine::column(builder.nonnegative(RISK_AVERSION)?), Affine::constant(1.0))?;
        for factor in 0..returns.loadings[0].len() {
            cone.add_square(1.0, &exposure(&|asset| returns.loadings[asset][factor]))?;
        }
        for (asset, own) in trades.chunks(2).enumerate() {
            let weight = Affine::new(own.iter().map(|it| (it.1, it.2)), held(asset));
            cone.add_square(returns.specific_variances[asset], &weight)?;
        }
        builder.model.add_cone(cone)
    }
}
