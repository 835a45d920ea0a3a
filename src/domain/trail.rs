//! The bounds of a node, with a trail of their changes by which they return to those of an ancestor.

use crate::cone::Bounds;
use crate::tolerance::FEASIBILITY;

/// A continuous column's bound is tightened only by more than this fraction of its range, since ever smaller steps
/// could go on for ever.
const LEAST_STEP: f64 = 0.02;
/// A derived bound of this size or more is ignored: it is useless, and near the limit of exact integers in an `f64`.
const LARGEST_BOUND: f64 = 1e15;
/// Rows in a circle can halve a range for ever. Near underflow, no relative tolerance would cover the rounding.
const LEAST_GAIN: f64 = 1e-60;

#[derive(Debug, Clone, Default)]
pub(crate) struct NodeBounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl NodeBounds {
    pub fn bounds(&self) -> Bounds<'_> {
        Bounds { lower: &self.lower, upper: &self.upper }
    }

    pub fn copy(&mut self, other: Bounds) {
        other.lower.clone_into(&mut self.lower);
        other.upper.clone_into(&mut self.upper);
    }

    pub fn set(&mut self, column: usize, (lower, upper): (f64, f64)) {
        (self.lower[column], self.upper[column]) = (lower, upper);
    }
}

/// A range that a column must lie in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Change {
    pub column: usize,
    pub lower: f64,
    pub upper: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub column: usize,
    pub old: (f64, f64),
    pub new: (f64, f64),
}

#[derive(Debug, Clone)]
pub(super) struct Trail {
    /// All that is known of the columns.
    pub implied: NodeBounds,
    /// What a relaxation is told. It follows `implied` for the integers and the ranges; tighter bounds on other columns
    /// would only make an LP degenerate.
    pub reported: NodeBounds,
    pub is_reported: Vec<bool>,
    pub is_integer: Vec<bool>,
    pub entries: Vec<Entry>,
}

impl Trail {
    pub fn bounds(&self) -> Bounds<'_> {
        self.implied.bounds()
    }

    fn write(&mut self, column: usize, range: (f64, f64)) {
        self.implied.set(column, range);
        if self.is_reported[column] {
            self.reported.set(column, range);
        }
    }

    pub fn set(&mut self, column: usize, new: (f64, f64)) {
        let old = self.bounds().of(column);
        if new != old {
            self.entries.push(Entry { column, old, new });
            self.write(column, new);
        }
    }

    pub fn undo_to(&mut self, length: usize) {
        while self.entries.len() > length
            && let Some(Entry { column, old, .. }) = self.entries.pop()
        {
            self.write(column, old);
        }
    }

    /// Tightens a column's upper or lower bound to `bound`, rounded for an integer, and never past the opposite bound.
    /// Does nothing if the improvement is too small.
    pub fn tighten(&mut self, column: usize, is_upper: bool, bound: f64) {
        let ((lower, upper), is_integer) = (self.bounds().of(column), self.is_integer[column]);
        let bound = match (is_upper, is_integer) {
            (true, true) => (bound + FEASIBILITY).floor(),
            (false, true) => (bound - FEASIBILITY).ceil(),
            (_, false) => bound,
        };
        let gain = if is_upper { upper - bound } else { bound - lower };
        let span = if (upper - lower).is_finite() { upper - lower } else { bound.abs() };
        let least_gain = if is_integer { 0.5 } else { LEAST_STEP * span + FEASIBILITY * bound.abs() };
        if bound.abs() < LARGEST_BOUND && gain > least_gain.max(LEAST_GAIN) {
            self.set(column, if is_upper { (lower, bound.max(lower)) } else { (bound.min(upper), upper) });
        }
    }
}
