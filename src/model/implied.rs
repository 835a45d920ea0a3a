//! The bounds that single rows imply.

use super::Model;
use crate::cone::{Row, add_cancelling};
use crate::tolerance::{DERIVED_BOUND, FEASIBILITY};

/// Each pass takes bounds across one more row.
const IMPLIED_PASSES: usize = 2;

impl Model {
    /// The columns' bounds, tightened by the least activity of the other columns in each row. With an incumbent,
    /// they hold only for the solutions that are as good.
    pub(crate) fn implied_bounds(&self) -> Vec<(f64, f64)> {
        let mut bounds: Vec<_> = (0..self.columns.len()).map(|column| self.bounds_of(column)).collect();
        let cutoff = self.incumbent.as_ref().map(|point| {
            let objective = self.cost_form().scaled(self.sense.sign());
            let room = FEASIBILITY * objective.size(point);
            Row::at_most(objective.clone(), objective.value(point) + room)
        });
        let rows = std::iter::repeat_n(self.rows.iter().chain(&cutoff), IMPLIED_PASSES).flatten();
        for (row, (sign, side)) in rows.flat_map(|row| row.sides().map(move |side| (row, side))) {
            let least = |value: f64, (lower, upper): (f64, f64)| {
                sign * value * if sign * value > 0.0 { lower } else { upper }
            };
            let mut open = row.form.terms.iter().filter(|term| least(term.1, bounds[term.0]).is_infinite());
            if open.nth(1).is_some() {
                continue;
            }
            // Most long rows have more room than any one term can use, which a plain sum shows.
            let (slack, widest) =
                row.form.terms.iter().fold((side, 0.0), |(slack, widest), &(column, value)| {
                    let range = value.abs() * (bounds[column].1 - bounds[column].0);
                    (slack - least(value, bounds[column]), if range > widest { range } else { widest })
                });
            if slack > widest {
                continue;
            }
            let (mut room, mut size, mut unbounded) = (side, side.abs(), 0);
            for term in row.form.terms.iter().map(|&(column, value)| least(value, bounds[column])) {
                match term.is_finite() {
                    true => (room, size) = (add_cancelling(room, -term), size + term.abs()),
                    false => unbounded += 1,
                }
            }
            for &(column, value) in &row.form.terms {
                let (own, (lower, upper)) = (least(value, bounds[column]), bounds[column]);
                if unbounded == 0 || !own.is_finite() {
                    // A bound of exactly zero gives a column its sign, so it is not loosened.
                    let room = if own.is_finite() { add_cancelling(room, own) } else { room };
                    let reach =
                        if room == 0.0 { 0.0 } else { (room + DERIVED_BOUND * size) / (sign * value) };
                    bounds[column] = if sign * value > 0.0 {
                        (lower, upper.min(reach))
                    } else {
                        (lower.max(reach), upper)
                    };
                }
            }
        }
        bounds
    }
}
