//! Prefix bounds from a knapsack row `Σ sizeᵢ xᵢ ≤ capacity`. They are exact, by dynamic programming, if the sizes are
//! small multiples of one number, and otherwise come from the knapsack's LP relaxation.

use super::greedy::Greedy;
use super::{BATCH, PrefixBound, Sequence, gather};
use crate::cone::common_divisor;

/// The most cells that dynamic programming may fill for one cut.
const MAX_CELLS: f64 = 50_000.0;

/// For `2 a + 2 b + 3 c ≤ 5` and the weights 4, 9, 1 in the order `a, b, c`, the prefix sum 13 before `c` becomes 9:
/// with `c = 1`, only one of `a` and `b` fits.
#[derive(Clone)]
pub(crate) struct Knapsack {
    /// Each item's coefficient in the row; zero for an item that is not in the row.
    sizes: Vec<f64>,
    /// Each item's position by decreasing weight / size. All 0 with `Method::Table`.
    ranks: Vec<u32>,
    capacity: f64,
    method: Method,
}

#[derive(Clone)]
enum Method {
    /// The dynamic programming table: the maximum weight for each integer capacity.
    Table(Vec<f64>),
    Lp(Greedy),
}

impl Knapsack {
    pub fn new(weights: &[f64], members: &[(u32, f64)], capacity: f64) -> Self {
        let divisor = common_divisor(members.iter().map(|member| member.1));
        let is_small = capacity / divisor * weights.len() as f64 <= MAX_CELLS;
        let unit = if is_small { divisor } else { 1.0 };
        let mut sizes = vec![0.0; weights.len()];
        members.iter().for_each(|&(item, size)| sizes[item as usize] = size / unit);
        let mut ranks = vec![0; weights.len()];
        if is_small {
            return Self {
                sizes,
                ranks,
                capacity: (capacity / unit).floor(),
                method: Method::Table(Vec::new()),
            };
        }
        let mut ranked: Vec<_> =
            members.iter().map(|&(item, size)| (weights[item as usize] / size, item)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.iter().zip(0..).for_each(|(&(_, item), rank)| ranks[item as usize] = rank);
        let items = ranked.iter().map(|&(_, item)| (sizes[item as usize], weights[item as usize]));
        let method = Method::Lp(Greedy::new(items.collect()));
        Self { sizes, ranks, capacity, method }
    }
}

impl Method {
    fn clear(&mut self, capacity: f64) {
        match self {
            Self::Table(best) => {
                best.clear();
                best.resize(capacity as usize + 1, 0.0);
            }
            Self::Lp(greedy) => greedy.clear(),
        }
    }

    fn most_weight(&self, room: f64) -> f64 {
        match self {
            Self::Table(best) => best[room as usize],
            Self::Lp(greedy) => greedy.fill(room).weight,
        }
    }

    /// The rank of the critical item at full capacity. Items are never removed, so the greedy solution never takes an
    /// item of a later rank, and such an item need not be inserted.
    fn last_useful_rank(&self, capacity: f64) -> usize {
        match self {
            Self::Table(_) => 0,
            Self::Lp(greedy) => greedy.fill(capacity).last_rank,
        }
    }

    fn insert(&mut self, rank: usize, size: f64, weight: f64) {
        match self {
            Self::Table(best) => {
                for room in (size as usize..best.len()).rev() {
                    let with_item = best[room - size as usize] + weight;
                    best[room] = if with_item > best[room] { with_item } else { best[room] };
                }
            }
            Self::Lp(greedy) => greedy.insert(rank, size, weight),
        }
    }
}

impl PrefixBound for Knapsack {
    fn tighten(&mut self, sequence: Sequence, prefix: &mut [f64]) {
        let capacity =
            sequence.ones.iter().fold(self.capacity, |room, &item| room - self.sizes[item as usize]).max(0.0);
        self.method.clear(capacity);
        let mut outside = 0.0;
        for (items, bounds) in sequence.order.chunks(BATCH).zip(prefix.chunks_mut(BATCH)) {
            let useful = self.method.last_useful_rank(capacity);
            let batch = gather(items, |item| (self.sizes[item], sequence.weights[item], self.ranks[item]));
            for (&(size, weight, rank), bound) in batch.iter().zip(bounds) {
                *bound = bound.min(outside + self.method.most_weight((capacity - size).max(0.0)));
                if size == 0.0 {
                    outside += weight;
                } else if rank as usize <= useful {
                    self.method.insert(rank as usize, size, weight);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;
    use rand::seq::SliceRandom;

    use super::*;

    /// The tests by enumeration are too small to reach the case where `last_useful_rank` skips items.
    #[test]
    fn many_items_get_the_bound_of_the_lp() {
        for (seed, mut random) in crate::tests::seeds(50) {
            let weights: Vec<f64> = (0..200).map(|_| random.random_range(0.1..9.0)).collect();
            let members: Vec<(u32, f64)> =
                (0..200).map(|item| (item, random.random_range(0.1..3.0))).collect();
            let (mut order, capacity) = (Vec::from_iter(0..200), random.random_range(3.0..90.0));
            order.shuffle(&mut random);
            let (mut prefix, sequence) =
                ([f64::INFINITY; 200], Sequence { ones: &[], order: &order, weights: &weights });
            Knapsack::new(&weights, &members, capacity).tighten(sequence, &mut prefix);
            let mut before: Vec<(f64, f64)> = Vec::new();
            for (&item, bound) in order.iter().zip(prefix) {
                let size = members[item as usize].1;
                let (_, most_weight) =
                    before.iter().fold((capacity - size, 0.0), |(room, most_weight), &(ratio, size)| {
                        (room - size.min(room), most_weight + ratio * size.min(room))
                    });
                assert!(
                    (bound - most_weight).abs() <= 1e-12 * most_weight,
                    "seed {seed}: {bound} for {most_weight}"
                );
                before.push((weights[item as usize] / size, size));
                before.sort_by(|a, b| b.0.total_cmp(&a.0));
            }
        }
    }
}
