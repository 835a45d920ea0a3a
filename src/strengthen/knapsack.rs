//! A row `Σ sizeᵢ xᵢ ≤ capacity`: exact by dynamic programming if the sizes are small multiples of one number, else
//! its LP bound, from a Fenwick tree over the items by weight for size.

use super::{PrefixBound, Sequence};
use crate::cone::common_divisor;

/// The most cells that dynamic programming may fill for one cut.
const MAX_CELLS: f64 = 50_000.0;

#[derive(Clone)]
pub(crate) struct Knapsack {
    /// Zero for an item that is not in the row.
    sizes: Vec<f64>,
    capacity: f64,
    method: Method,
}

#[derive(Clone)]
enum Method {
    /// The most weight for each whole capacity.
    Table(Vec<f64>),
    Tree {
        /// From 1, best ratio first.
        ranks: Vec<u32>,
        ratios: Vec<f64>,
        /// Sums of size and weight.
        nodes: Vec<(f64, f64)>,
    },
}

impl Knapsack {
    pub fn new(weights: &[f64], members: &[(u32, f64)], capacity: f64) -> Self {
        let divisor = common_divisor(members.iter().map(|member| member.1));
        let is_small = capacity / divisor * weights.len() as f64 <= MAX_CELLS;
        let unit = if is_small { divisor } else { 1.0 };
        let mut sizes = vec![0.0; weights.len()];
        members.iter().for_each(|&(item, size)| sizes[item as usize] = size / unit);
        if is_small {
            return Self { sizes, capacity: (capacity / unit).floor(), method: Method::Table(Vec::new()) };
        }
        let mut ranked: Vec<_> =
            members.iter().map(|&(item, size)| (weights[item as usize] / size, item)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut ranks = vec![0; weights.len()];
        ranked.iter().zip(1..).for_each(|(&(_, item), rank)| ranks[item as usize] = rank);
        let ratios = ranked.iter().map(|entry| entry.0).chain([0.0]).collect();
        Self {
            sizes,
            capacity,
            method: Method::Tree { ranks, ratios, nodes: vec![(0.0, 0.0); members.len() + 1] },
        }
    }
}

impl Method {
    fn clear(&mut self, capacity: f64) {
        match self {
            Self::Table(best) => {
                best.clear();
                best.resize(capacity as usize + 1, 0.0);
            }
            Self::Tree { nodes, .. } => nodes.fill((0.0, 0.0)),
        }
    }

    fn most(&self, mut room: f64) -> f64 {
        match self {
            Self::Table(best) => best[room as usize],
            Self::Tree { ratios, nodes, .. } => {
                let (mut taken, mut weight) = (0, 0.0);
                for step in (0..=nodes.len().ilog2()).rev().map(|power| 1 << power) {
                    if let Some(node) = nodes.get(taken + step).filter(|node| node.0 <= room) {
                        (taken, room, weight) = (taken + step, room - node.0, weight + node.1);
                    }
                }
                weight + room * ratios[taken]
            }
        }
    }

    fn insert(&mut self, item: usize, size: f64, weight: f64) {
        match self {
            Self::Table(best) => {
                for room in (size as usize..best.len()).rev() {
                    best[room] = best[room].max(best[room - size as usize] + weight);
                }
            }
            Self::Tree { ranks, nodes, .. } => {
                let mut rank = ranks[item] as usize;
                while let Some(node) = nodes.get_mut(rank) {
                    *node = (node.0 + size, node.1 + weight);
                    rank += rank & rank.wrapping_neg();
                }
            }
        }
    }
}

impl PrefixBound for Knapsack {
    fn tighten(&mut self, sequence: Sequence, prefix: &mut [f64]) {
        let capacity =
            sequence.ones.iter().fold(self.capacity, |room, &item| room - self.sizes[item as usize]).max(0.0);
        self.method.clear(capacity);
        let mut outside = 0.0;
        for (&item, bound) in sequence.order.iter().zip(prefix) {
            let (size, weight) = (self.sizes[item as usize], sequence.weights[item as usize]);
            *bound = bound.min(outside + self.method.most((capacity - size).max(0.0)));
            if size > 0.0 {
                self.method.insert(item as usize, size, weight);
            } else {
                outside += weight;
            }
        }
    }

    fn duplicate(&self) -> Box<dyn PrefixBound> {
        Box::new(self.clone())
    }
}
