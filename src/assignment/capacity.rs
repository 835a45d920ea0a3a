//! A lower bound on the number of identical bins with the capacity `Σ aᵢ xᵢ + √(Σ bᵢ xᵢ) ≤ C`.
//!
//! Let items be split, and fill one bin after the other in the order of falling `bᵢ / aᵢ`. Since the root is concave,
//! no `k` bins hold more of `Σ bᵢ` than the first `k` of this packing do, so no packing needs fewer bins.

use rustc_hash::FxHashMap;

use crate::cone::{Cone, Head};
use crate::model::Model;
use crate::tolerance::FEASIBILITY;

/// The capacity is raised by this share, so that the bound also holds for what the checker's tolerance lets through.
const CAPACITY_MARGIN: f64 = 100.0 * FEASIBILITY;

/// What an item adds to a bin's load: `aᵢ` outside the root, and `bᵢ` under it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Size {
    pub mean: f64,
    pub variance: f64,
}

impl Size {
    pub fn load(self) -> f64 {
        self.mean + self.variance.sqrt()
    }

    fn plus(self, share: f64, other: Self) -> Self {
        Self { mean: self.mean + share * other.mean, variance: self.variance + share * other.variance }
    }
}

/// A cone that reads `Σ aᵢ xᵢ + √(Σ bᵢ xᵢ) ≤ C` or `≤ C y`, in which each `xᵢ` places an item and no size is negative.
pub(super) struct Capacity {
    limit: f64,
    /// The binary `y`.
    pub switch: Option<usize>,
    /// By column. Each has a positive load.
    pub sizes: FxHashMap<usize, Size>,
}

impl Capacity {
    pub fn of(model: &Model, cone: &Cone, item_of: &[Option<usize>]) -> Option<Self> {
        let Head::Ordinary(head) = &cone.head else { return None };
        let mut this = Self { limit: head.constant, switch: None, sizes: FxHashMap::default() };
        let mut add = |column: usize, mean: f64, variance: f64| {
            let size = this.sizes.entry(column).or_default();
            *size = size.plus(1.0, Size { mean, variance });
            (item_of[column].is_some() && mean >= 0.0 && variance >= 0.0 && size.load() > 0.0).then_some(())
        };
        for &(column, value) in &head.terms {
            if item_of[column].is_none() && this.limit == 0.0 && model.columns[column].is_binary() {
                (this.limit, this.switch) = (value, Some(column));
            } else {
                add(column, -value, 0.0)?;
            }
        }
        cone.binary_weights()?.into_iter().try_for_each(|(column, weight)| add(column, 0.0, weight))?;
        (this.limit > 0.0).then_some(this)
    }

    /// A lower bound on the number of bins that these items need, or `most` if that is smaller.
    pub fn least_bins(&self, mut items: Vec<Size>, most: usize) -> usize {
        let (limit, ratio) = (self.limit * (1.0 + CAPACITY_MARGIN), |size: &Size| size.mean / size.variance);
        items.sort_by(|a, b| ratio(a).total_cmp(&ratio(b)));
        let (mut bins, mut filled) = (usize::from(!items.is_empty()), Size::default());
        for mut item in items {
            while bins < most && filled.plus(1.0, item).load() > limit {
                item = item.plus(-share_that_fits(filled, item, limit), item);
                (bins, filled) = (bins + 1, Size::default());
            }
            filled = filled.plus(1.0, item);
        }
        bins.min(most)
    }
}

/// The share of an item that brings a bin's load to the limit, by bisection and rounded up.
fn share_that_fits(filled: Size, item: Size, limit: f64) -> f64 {
    let (mut fits, mut exceeds) = (0.0, 1.0);
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = f64::midpoint(fits, exceeds);
        *(if filled.plus(middle, item).load() > limit { &mut exceeds } else { &mut fits }) = middle;
    }
    exceeds
}
