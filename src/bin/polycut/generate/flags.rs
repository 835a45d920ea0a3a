//! Parsers for the numeric arguments of `polycut generate`, and the normal quantile of a confidence level.

use statrs::distribution::{ContinuousCDF, Normal};

/// The values allowed for a positive parameter. More extreme ones would give badly scaled models.
const POSITIVE_RANGE: std::ops::RangeInclusive<f64> = 1e-6..=1e6;

pub fn count(text: &str) -> Result<usize, String> {
    count_from::<1>(text)
}

pub fn count_from<const LEAST: usize>(text: &str) -> Result<usize, String> {
    let count = text.parse().ok().filter(|&count| count >= LEAST);
    count.ok_or_else(|| format!("must be a whole number, at least {LEAST}"))
}

pub fn positive(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| POSITIVE_RANGE.contains(number));
    number.ok_or_else(|| "must be a number from 1e-6 to 1e6".into())
}

pub fn share(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| (0.0..=1.0).contains(number));
    number.ok_or_else(|| "must be a number from 0 to 1".into())
}

/// Parses a confidence level α in (0.5, 1). At 0.5 the risk term's factor Φ⁻¹(α) is zero, and below 0.5 it is negative,
/// which makes the model nonconvex.
pub fn confidence(text: &str) -> Result<f64, String> {
    let level = text.parse().ok().filter(|&level| level > 0.5 && level < 1.0);
    level.ok_or_else(|| "must be a number above 0.5 and below 1".into())
}

/// Φ⁻¹(α), rounded to ten digits because further digits depend on the platform's logarithm.
pub fn normal_quantile(alpha: f64) -> f64 {
    let quantile = Normal::standard().inverse_cdf(alpha);
    format!("{quantile:.9e}").parse().unwrap_or(quantile)
}
