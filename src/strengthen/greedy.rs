//! The LP bound of a knapsack whose items come in one by one, from a Fenwick tree over their ranks.

/// The ranks in a leaf. A tree over single items would not stay in the cache.
const BLOCK: usize = u16::BITS as usize;

#[derive(Clone)]
pub(super) struct Greedy {
    /// Size and weight by rank: the best weight for size comes first.
    items: Vec<(f64, f64)>,
    /// For each block, the items that have come in.
    present: Vec<u16>,
    /// Sums of size and weight over blocks, from 1.
    nodes: Vec<(f64, f64)>,
}

pub(super) struct Filling {
    pub weight: f64,
    /// The item that fits only in part, or the number of items if all fit.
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

    /// The caller has the item's size and weight at hand, where `items` would miss the cache.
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
        // With none left, the count of zeros leads to the next block, whose first ratio bounds all later ones.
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
