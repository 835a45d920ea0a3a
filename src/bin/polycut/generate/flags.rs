//! The kinds of number that the families take.

use statrs::distribution::{ContinuousCDF, Normal};

pub fn count(text: &str) -> Result<usize, String> {
    count_from::<1>(text)
}

pub fn count_from<const LEAST: usize>(text: &str) -> Result<usize, String> {
    let count = text.parse().ok().filter(|&count| count >= LEAST);
    count.ok_or_else(|| format!("must be a whole number, at least {LEAST}"))
}

pub fn positive(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| (1e-6..=1e6).contains(number));
    number.ok_or_else(|| "must be a number from 1e-6 to 1e6".into())
}

/// At one half and below, risk is no cost and the model is not convex.
pub fn confidence(text: &str) -> Result<f64, String> {
    let level = text.parse().ok().filter(|&level| level > 0.5 && level < 1.0);
    level.ok_or_else(|| "must be a number above 0.5 and below 1".into())
}

/// Φ⁻¹(α) to ten digits, since the last ones depend on the platform's logarithm.
pub fn normal_quantile(alpha: f64) -> f64 {
    let quantile = Normal::standard().inverse_cdf(alpha);
    format!("{quantile:.9e}").parse().unwrap_or(quantile)
}
