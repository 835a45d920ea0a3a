//! Refining the ranges of a host that takes selectors.

use super::api::Handler;
use crate::cone::unless_faulted;
use crate::error::{Result, require};
use crate::formulation::Capabilities;

impl Handler {
    /// Cuts the range of each root that has [selectors](Capabilities::SELECTORS) into finer pieces around a point, so
    /// that the secants are exact there and close nearby. Returns how many roots were refined; a root is left alone if
    /// a piece already ends at the point or very near. The point may come with or without the extra columns.
    ///
    /// [`Handler::extra_columns`] and [`Handler::extra_rows`] grow at their ends, and the host adds what is new. Earlier
    /// cuts stay valid. [`Handler::complete`] gives an earlier solution its new columns.
    ///
    /// # Errors
    /// If the host takes no selectors, or the point has the wrong length or an entry that is not finite.
    pub fn refine_ranges(&mut self, point: &[f64]) -> Result<usize> {
        require!(self.host.has(Capabilities::SELECTORS), "refining ranges needs a host that takes selectors");
        self.validate_own(point)?;
        let mut refined = 0;
        for (partition, knots) in unless_faulted(self.formulation.knots_around(point))?.iter().enumerate() {
            if !knots.is_empty() {
                self.formulation.divide(partition, knots);
                refined += 1;
            }
        }
        if refined > 0 {
            self.follow_formulation()?;
        }
        Ok(refined)
    }
}
