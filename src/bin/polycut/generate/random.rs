//! Random numbers that are the same on every platform.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

pub struct Random(ChaCha8Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// A uniform number from `low` to `high`, made from raw bits because `rand`'s distributions may change between
    /// versions.
    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        let share = (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
        low + (high - low) * share
    }

    pub fn vector(&mut self, length: usize, low: f64, high: f64) -> Vec<f64> {
        (0..length).map(|_| self.uniform(low, high)).collect()
    }

    pub fn matrix(&mut self, rows: usize, columns: usize, low: f64, high: f64) -> Vec<Vec<f64>> {
        (0..rows).map(|_| self.vector(columns, low, high)).collect()
    }

    /// Multiplies each value by its own uniform random factor between `low` and `high`.
    pub fn multiples(&mut self, values: &[f64], low: f64, high: f64) -> Vec<f64> {
        values.iter().map(|value| value * self.uniform(low, high)).collect()
    }

    /// Places sites and customers at random in the unit square, and returns demand times distance as
    /// `[site][customer]`.
    pub fn travel_costs(&mut self, sites: usize, demands: &[f64]) -> Vec<Vec<f64>> {
        let customers = self.matrix(demands.len(), 2, 0.0, 1.0);
        let costs_from = |site: &Vec<f64>| {
            let cost = |(customer, demand): (&Vec<f64>, &f64)| {
                let (across, down) = (customer[0] - site[0], customer[1] - site[1]);
                demand * (across * across + down * down).sqrt()
            };
            customers.iter().zip(demands).map(cost).collect()
        };
        self.matrix(sites, 2, 0.0, 1.0).iter().map(costs_from).collect()
    }
}
