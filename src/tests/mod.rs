//! Seeded properties against enumeration, and values worked by hand.
//!
//! `POLYCUT_DRAWS` multiplies the number of random cases, and `POLYCUT_SEED` runs one.

mod bounds;
mod covers;
mod cuts;
mod detect;
mod draw;
mod hulls;
mod prefixes;
mod reader;
#[cfg(feature = "highs")]
mod solves;
mod spell;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng as Random;

use crate::{Capabilities, Options};

const EVERYTHING: Capabilities = Capabilities(7);

fn seeds(count: u64) -> impl Iterator<Item = (u64, Random)> {
    let number = |name: &str| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let range =
        number("POLYCUT_SEED").map_or(0..count * number("POLYCUT_DRAWS").unwrap_or(1), |seed| seed..seed + 1);
    range.map(|seed| (seed, Random::seed_from_u64(seed)))
}

fn options(settings: &[(&str, &str)]) -> Options {
    let mut options = Options::default();
    for (name, value) in settings {
        options.set(name, value).unwrap();
    }
    options
}

fn binary_points(count: usize) -> impl Iterator<Item = Vec<f64>> {
    (0..1_u32 << count).map(move |bits| (0..count).map(|bit| f64::from(bits >> bit & 1)).collect())
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}
