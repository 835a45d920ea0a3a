//! Randomised tests against brute-force enumeration, and tests of values worked by hand.
//!
//! `POLYCUT_DRAWS` multiplies the number of random cases. `POLYCUT_SEED` alone runs just that seed; together with
//! `POLYCUT_DRAWS` it sets the first seed. SCIP is tested too if `POLYCUT_SCIP_LIBRARY` is set, as under `make test`.

mod algebraic;
mod amounts;
#[cfg(feature = "highs")]
mod bins;
mod blocks;
mod bounds;
#[cfg(feature = "highs")]
mod conflicts;
mod covers;
mod cuts;
#[cfg(feature = "highs")]
mod dense;
mod detect;
mod dialects;
#[cfg(feature = "highs")]
mod differential;
mod draw;
mod files;
#[cfg(feature = "highs")]
mod first;
#[cfg(feature = "highs")]
mod formula;
#[cfg(feature = "highs")]
mod general;
#[cfg(feature = "highs")]
mod hard;
mod hulls;
#[cfg(feature = "highs")]
mod lowering;
mod mandate;
mod nl;
#[cfg(feature = "highs")]
mod node_solvers;
#[cfg(feature = "highs")]
mod numbers;
mod portfolio;
mod prefixes;
mod presolve;
mod projection;
mod quadratic;
mod ratios;
mod reader;
#[cfg(feature = "highs")]
mod reformulations;
#[cfg(feature = "highs")]
mod regression;
#[cfg(feature = "highs")]
mod rounded;
mod scip;
mod selectors;
#[cfg(feature = "highs")]
mod service;
#[cfg(feature = "highs")]
mod solves;
mod spell;
#[cfg(feature = "highs")]
mod writing;

use rand::SeedableRng;
pub(crate) use rand_chacha::ChaCha8Rng as Random;

use crate::{Capabilities, Model, Options, Outcome, Result, ScipSolver};

pub(crate) const EVERYTHING: Capabilities = Capabilities(7);

#[derive(Debug, Clone, Copy, PartialEq)]
enum Host {
    Highs,
    Scip,
}

impl Host {
    fn scip() -> Option<Self> {
        std::env::var_os("POLYCUT_SCIP_LIBRARY").map(|_| Self::Scip)
    }

    fn solve(self, model: &Model, options: &Options) -> Result<Outcome> {
        match self {
            Self::Highs => model.solve(options),
            Self::Scip => ScipSolver::new(options)?.solve(model),
        }
    }
}

pub(crate) fn seeds(count: u64) -> impl Iterator<Item = (u64, Random)> {
    let number = |name: &str| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let range = match (number("POLYCUT_SEED"), number("POLYCUT_DRAWS")) {
        (Some(seed), None) => seed..seed + 1,
        (first, draws) => first.unwrap_or(0)..first.unwrap_or(0) + count * draws.unwrap_or(1),
    };
    range.map(|seed| (seed, Random::seed_from_u64(seed)))
}

pub(crate) fn options(settings: &[(&str, &str)]) -> Options {
    let mut options = Options::default();
    for (name, value) in settings {
        options.set(name, value).unwrap();
    }
    options
}

pub(crate) fn binary_points(count: usize) -> impl Iterator<Item = Vec<f64>> {
    (0..1_u32 << count).map(move |bits| (0..count).map(|bit| f64::from(bits >> bit & 1)).collect())
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}
