//! `polycut generate`.

mod assortment;
mod builder;
mod chance;
mod commitment;
mod correlated;
mod flags;
mod independent;
mod interdiction;
mod lot_sizing;
mod mandates;
mod queueing;
mod random;
mod sharpe;
mod switched;
#[cfg(all(test, feature = "highs"))]
mod tests;

use std::io;
use std::path::PathBuf;

use flate2::Compression;
use flate2::write::GzEncoder;
use polycut::Result;

use crate::output::WholeFile;
use crate::{BAD_CALL, Failure};
use builder::Builder;
use random::Random;

/// The most coefficients in a generated model, so that it fits in memory and `polycut solve` can read it.
const MAX_COEFFICIENTS: f64 = 1e7;

/// The command-line parameters of a model family, from which random instances are drawn.
trait Recipe: clap::Args {
    type Data: Instance;

    /// About how many coefficients the file has.
    fn coefficients(&self) -> f64;

    fn draw(&self, random: &mut Random) -> Result<Self::Data>;
}

/// The random data of one instance, from which its model is built.
trait Instance {
    fn build(&self, builder: &mut Builder) -> Result<()>;
}

#[derive(clap::Subcommand)]
pub enum Family {
    /// Value at risk of independent returns, with a limit on the number of items.
    Diagonal(Call<independent::Diagonal>),
    /// Value at risk of independent returns, with binaries and continuous shares in [0, 1].
    Bounded(Call<independent::Bounded>),
    /// Knapsacks with normal weights, each of which must hold with a given probability.
    Chance(Call<chance::Parameters>),
    /// Value at risk under a factor model, with a limit on the number of items.
    Correlated(Call<correlated::Parameters>),
    /// A path through a grid with the least value at risk after attacks on its arcs.
    Interdiction(Call<interdiction::Parameters>),
    /// Customers assigned to depots, each of which chooses its lot size.
    LotSizing(Call<lot_sizing::Parameters>),
    /// Customers assigned to M/M/1 queues, each of which chooses its service rate.
    Queueing(Call<queueing::Parameters>),
    /// The products to offer to several classes of logit customers.
    Assortment(Call<assortment::Parameters>),
    /// The items most likely to stay within a budget.
    Sharpe(Call<sharpe::Parameters>),
    /// The weights of a few assets with the least value at risk, each above a buy-in.
    Portfolio(Call<switched::PortfolioParameters>),
    /// The few trades that best improve a portfolio, within a limit on the turnover.
    Rebalancing(Call<mandates::RebalancingParameters>),
    /// A portfolio that is neutral to the market, with a few long and a few short names.
    LongShort(Call<mandates::LongShortParameters>),
    /// The least-squares fit that uses only a few of the features.
    Regression(Call<switched::RegressionParameters>),
    /// The generators to run in each hour, with quadratic costs of fuel.
    Commitment(Call<commitment::Parameters>),
}

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Call<Parameters: clap::Args> {
    #[command(flatten)]
    parameters: Parameters,
    /// The same seed and parameters give the same file.
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Leave integrality out, which gives the continuous relaxation.
    #[arg(long)]
    relax: bool,
    /// The file to write; gzipped if its name ends in .gz.
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

pub fn run(family: &Family) -> std::result::Result<(), Failure> {
    match family {
        Family::Diagonal(call) => write(call),
        Family::Bounded(call) => write(call),
        Family::Chance(call) => write(call),
        Family::Correlated(call) => write(call),
        Family::Interdiction(call) => write(call),
        Family::LotSizing(call) => write(call),
        Family::Queueing(call) => write(call),
        Family::Assortment(call) => write(call),
        Family::Sharpe(call) => write(call),
        Family::Portfolio(call) => write(call),
        Family::Rebalancing(call) => write(call),
        Family::LongShort(call) => write(call),
        Family::Regression(call) => write(call),
        Family::Commitment(call) => write(call),
    }
}

fn write(call: &Call<impl Recipe>) -> std::result::Result<(), Failure> {
    let size = call.parameters.coefficients();
    if size > MAX_COEFFICIENTS {
        let cause = format!("these sizes give {size:.1e} coefficients; the limit is {MAX_COEFFICIENTS:e}");
        return Err(Failure(BAD_CALL, cause));
    }
    let target = WholeFile::reserve(&call.output)?;
    let mut builder = Builder::new(call.relax);
    call.parameters.draw(&mut Random::new(call.seed))?.build(&mut builder)?;
    target.write(|out| {
        if call.output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
            let mut packed = GzEncoder::new(out, Compression::default());
            builder.model.write_cbf(&mut packed).map_err(io::Error::other)?;
            packed.try_finish()
        } else {
            builder.model.write_cbf(out).map_err(io::Error::other)
        }
    })
}
