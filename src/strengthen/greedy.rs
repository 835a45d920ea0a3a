//! The LP bound of a knapsack whose items are inserted one by one. An item's rank is its position by decreasing weight
//! / size, and a Fenwick tree over the ranks gives the greedy solution in logarithmic time.

/// The number of consecutive ranks in one leaf of the tree. With one leaf per item, the tree would not fit the cache.
const BLOCK: usize = u16::BITS as usize;

/// With the `(size, weight)` items `(1, 4)` and `(2, 6)` inserted, `fill(2.0)` takes the first and half of the second,
/// for a weight of 7.
#[derive(Clone)]
pub(super) struct Greedy {
    /// `(size, weight)` of all items, by decreasing weight / size.
    items: Vec<(f64, f64)>,
    /// For each block, a bit mask of the items that have been inserted.
    present: Vec<u16>,
    /// The Fenwick tree, indexed from 1: the total size and weight of the inserted items in ranges of blocks.
    nodes: Vec<(f64, f64)>,
}

/// The greedy solution of the knapsack's LP relaxation.
pub(super) struct Filling {
    pub weight: f64,
    /// The rank of the critical item, which fits only in part, or the number of items if all fit.
    pub last_rank: usize,
}

impl Greedy {
    pub fn new(items: Vec<(f64, f64)>) -> Self {
        let blocks = items.len().div_ceil(BLOCK);
        Self { items, present: vec![0; blocks], nodes: vec![(0.0, 0.0); blocks + 1] }
    }

    pub fn clear(&mut self) {
        self.present.fill(0);
        self.nodes.fill((0.0, 0.0));
    }

    /// Inserts the item of this rank. The caller passes its size and weight, since reading `items` would miss the
    /// cache.
    pub fn insert(&mut self, rank: usize, size: f64, weight: f64) {
        self.present[rank / BLOCK] |= 1 << (rank % BLOCK);
        let mut index = rank / BLOCK + 1;
        while let Some(node) = self.nodes.get_mut(index) {
            *node = (node.0 + size, node.1 + weight);
            index += index & index.wrapping_neg();
        }
    }

    pub fn fill(&self, mut room: f64) -> Filling {
        let (mut block, mut weight) = (0, 0.0);
        for step in (0..=self.nodes.len().ilog2()).rev().map(|power| 1 << power) {
            if let Some(node) = self.nodes.get(block + step).filter(|node| node.0 <= room) {
                (block, room, weight) = (block + step, room - node.0, weight + node.1);
            }
        }
        let mut left = self.present.get(block).copied().unwrap_or(0);
        // Once `left` is 0, `trailing_zeros` is `BLOCK`, so `rank` is the first of the next block. That item's weight /
        // size is an upper bound for all later items.
        loop {
            let rank = block * BLOCK + left.trailing_zeros() as usize;
            match self.items.get(rank) {
                Some(item) if left != 0 && item.0 <= room => {
                    (room, weight, left) = (room - item.0, weight + item.1, left & (left - 1));
                }
                Some(item) => return Filling { weight: weight + room * (item.1 / item.0), last_rank: rank },
                None => return Filling { weight, last_rank: self.items.len() },
            }
        }
    }
}
