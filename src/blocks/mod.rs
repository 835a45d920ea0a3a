//! Splits a model into small blocks that only its long rows join, and lists the states of each block.
//!
//! In a portfolio a block is one asset: its weight, its purchase and sale, its binaries, and the short rows among them.
//! Whatever prices the long rows put on the columns, some state of a block holds its cheapest point.

mod components;
mod edges;
mod matrix;
mod powers;
mod split;
mod states;

use std::ops::Range;

pub(crate) use edges::MAX_COLUMNS;
pub(crate) use matrix::{Matrix, Sums};
pub(crate) use powers::Powers;

use crate::cone::{Affine, Column, Row};

/// `column = |base|^power`, with a power above 1. No price that the column can have is negative.
#[derive(Debug, Clone)]
pub(crate) struct Curve {
    pub column: usize,
    pub base: Affine,
    pub power: f64,
}

/// A model that is linear but for its curves.
#[derive(Debug, Default)]
pub(crate) struct Separable {
    /// Their costs are not read.
    pub columns: Vec<Column>,
    /// The typical size of each column.
    pub units: Vec<f64>,
    pub rows: Vec<Row>,
    pub curves: Vec<Curve>,
    /// The forms whose smaller values are better, such as the objective.
    pub priced: Vec<Affine>,
    /// Whether the states must reach every value of each curve's base, and not only the cheapest points.
    pub keeps_ranges: bool,
}

impl Separable {
    pub fn add_column(&mut self, (lower, upper): (f64, f64), unit: f64) -> usize {
        self.columns.push(Column::continuous(0.0, lower, upper));
        self.units.push(unit);
        self.columns.len() - 1
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Block {
    /// Its integer columns with two values, in `Blocks::binaries`.
    pub binaries: Range<usize>,
    /// Empty if the block's own rows cannot hold.
    pub states: Range<usize>,
    /// All its columns, those of its curves too, in `Blocks::columns`.
    columns: Range<usize>,
}

/// One setting of a block's binaries, with a point from which the other columns may move along some segments.
#[derive(Debug, Clone)]
pub(crate) struct State {
    /// Bit `i` says whether the block's binary `i` is at its upper bound.
    pub setting: u8,
    /// The point's nonzero columns, in `Blocks::entries`. They include the binaries, and the curves that no segment bends.
    pub point: Range<usize>,
    pub segments: Range<usize>,
}

/// The moves `t · direction` for `t` from `low` to `high`. Zero is one of them, and the ends may be infinite.
#[derive(Debug, Clone)]
pub(crate) struct Segment {
    pub low: f64,
    pub high: f64,
    /// The `t` that moves some column by its unit.
    pub unit: f64,
    /// In `Blocks::entries`.
    pub direction: Range<usize>,
    /// In `Blocks::bends`. At most one of them has another power than 2.
    pub bends: Range<usize>,
    /// An integer column that moves by `t`, and its value at zero.
    pub count: Option<(usize, f64)>,
}

/// A curve along a segment: `column = |at_zero + slope · t|^power`.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Bend {
    pub column: usize,
    pub at_zero: f64,
    pub slope: f64,
    pub power: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Blocks {
    pub blocks: Vec<Block>,
    /// Each with its lower bound.
    pub binaries: Vec<(usize, f64)>,
    pub states: Vec<State>,
    pub segments: Vec<Segment>,
    pub entries: Vec<(usize, f64)>,
    pub bends: Vec<Bend>,
    pub columns: Vec<usize>,
}

impl Blocks {
    /// Leaves the model only its long rows. A curve that fits in no block gets a column for its base, and a last row that
    /// defines it. None if `is_late` stopped the work.
    pub fn find(model: &mut Separable, is_late: &dyn Fn() -> bool) -> Option<Self> {
        split::split(model, is_late)
    }

    pub fn binaries_of(&self, block: usize) -> &[(usize, f64)] {
        &self.binaries[self.blocks[block].binaries.clone()]
    }

    pub fn columns_of(&self, block: usize) -> &[usize] {
        &self.columns[self.blocks[block].columns.clone()]
    }

    pub fn point_of(&self, state: usize) -> &[(usize, f64)] {
        &self.entries[self.states[state].point.clone()]
    }

    pub fn direction_of(&self, segment: usize) -> &[(usize, f64)] {
        &self.entries[self.segments[segment].direction.clone()]
    }

    pub fn bends_of(&self, segment: usize) -> &[Bend] {
        &self.bends[self.segments[segment].bends.clone()]
    }
}
