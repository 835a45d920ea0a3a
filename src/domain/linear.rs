//! Tightens bounds through rows, and stores their activities so that a row is visited only if it may tighten one.

use super::trail::{Entry, Trail};
use crate::cone::{Affine, Bounds, Row};
use crate::tolerance::FEASIBILITY;

/// The least activity of one side of a row, `sign · form ≤ side`.
///
/// Updates leave rounding errors in it, so it only decides which rows are visited. A visit sums the terms afresh.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Side {
    /// The side, minus the least value of each term that has one.
    pub slack: f64,
    unbounded_terms: i32,
    /// The largest range of one term in the whole model.
    widest: f64,
}

impl Side {
    /// The upper side of a row, and its lower side.
    pub fn both(row: &Row, bounds: Bounds) -> [Self; 2] {
        [(1.0, row.upper), (-1.0, -row.lower)].map(|(sign, side)| {
            let mut this = Self { slack: side, ..Self::default() };
            for &(column, value) in &row.form.terms {
                let (lower, upper) = bounds.of(column);
                this.count(least_term(sign * value, (lower, upper)), 1);
                this.widest = this.widest.max(value.abs() * (upper - lower));
            }
            this
        })
    }

    fn count(&mut self, term: f64, times: i32) {
        match term.is_finite() {
            true => self.slack -= f64::from(times) * term,
            false => self.unbounded_terms += times,
        }
    }

    /// Follows a change of a column with this coefficient, and says whether the side is then worth a visit.
    pub fn follow(&mut self, value: f64, Entry { old, new, .. }: Entry) -> bool {
        let (before, after) = (least_term(value, old), least_term(value, new));
        if before != after {
            self.count(before, -1);
            self.count(after, 1);
        }
        before != after && self.may_tighten(0.0)
    }

    /// `room` is added to the side.
    pub fn may_tighten(&self, room: f64) -> bool {
        let slack = self.slack + room;
        slack < f64::INFINITY
            && (self.unbounded_terms == 1 || (self.unbounded_terms == 0 && slack < self.widest))
    }
}

fn least_term(value: f64, (lower, upper): (f64, f64)) -> f64 {
    value * if value > 0.0 { lower } else { upper }
}

impl Trail {
    /// Tightens bounds from the minimum activity of `sign · form ≤ side`. False if the row cannot be satisfied.
    pub fn propagate_row(&mut self, form: &Affine, sign: f64, side: f64) -> bool {
        if side == f64::INFINITY {
            return true;
        }
        let (mut least, mut size, mut widest) =
            (sign * form.constant, side.abs() + form.constant.abs(), 0.0_f64);
        let mut unbounded_term = None;
        for &(column, value) in &form.terms {
            let (lower, upper) =
                (sign * value * self.implied.lower[column], sign * value * self.implied.upper[column]);
            let term = if lower < upper { lower } else { upper };
            if term > f64::NEG_INFINITY {
                least += term;
                size += term.abs();
                widest = if (upper - lower).abs() > widest { (upper - lower).abs() } else { widest };
            } else if unbounded_term.replace((column, sign * value)).is_some() {
                return true;
            }
        }
        let slack = side - least + FEASIBILITY * size;
        if let Some((column, value)) = unbounded_term {
            self.tighten(column, value > 0.0, slack / value);
        } else if slack < 0.0 || side == f64::NEG_INFINITY {
            return false;
        } else if widest > slack {
            for &(column, value) in &form.terms {
                let (value, (lower, upper)) = (sign * value, self.bounds().of(column));
                if value.abs() * (upper - lower) > slack {
                    self.tighten(
                        column,
                        value > 0.0,
                        slack / value + if value > 0.0 { lower } else { upper },
                    );
                }
            }
        }
        true
    }
}
