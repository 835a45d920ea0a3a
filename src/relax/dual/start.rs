//! What one solve leaves for the next, in few enough numbers for every open node to keep.

use super::live::{Live, LiveSegment};
use super::solver::Solver;
use crate::relax::relaxation::WarmStart;

/// The prices alone do not place a segment that owes more than this share of its curvature to the softness.
const LOOSE_SHARE: f64 = 0.1;

impl Solver {
    pub fn start(&self) -> WarmStart {
        WarmStart {
            indices: self.start.0[..].into(),
            values: self.start.1[..].into(),
            ..WarmStart::default()
        }
    }

    pub fn restart(&mut self, start: &WarmStart) {
        self.start = (start.indices.to_vec(), start.values.to_vec());
    }

    /// Keeps the two sizes, the rows with a price, and the states that the prices alone do not place. Those are numbered
    /// after the rows, and have their weight and the `t` of each segment.
    pub fn remember(&mut self) {
        let size = self.objective_size();
        let ((indices, values), rows) = (&mut self.start, self.program.rows.len());
        indices.clear();
        values.clear();
        values.extend([self.cost_size, size]);
        for row in (0..rows).filter(|&row| self.prices[row] != 0.0) {
            indices.push(row as u32);
            values.push(self.prices[row]);
        }
        for state in self.live.states.iter().filter(|state| state.weight > 0.0) {
            let segments = self.live.segments_of(state);
            let is_loose = |it: &LiveSegment| {
                it.give * self.softness > LOOSE_SHARE * it.reach * it.reach || it.t.abs() > it.reach
            };
            if state.weight < 1.0 || segments.iter().any(is_loose) {
                indices.push((rows + state.index) as u32);
                values.push(state.weight);
                values.extend(segments.iter().map(|segment| segment.t));
            }
        }
    }

    /// Takes the prices and the centre from the start, and returns the size of its objective.
    pub fn recall(&mut self) -> f64 {
        let (rows, (indices, values)) = (self.program.rows.len(), std::mem::take(&mut self.start));
        let (mut values_left, priced) =
            (values.iter().copied(), indices.partition_point(|&it| (it as usize) < rows));
        let mut next = || values_left.next().unwrap_or(0.0);
        let size;
        (self.cost_size, size) = (next(), next());
        self.prices.fill(0.0);
        for &row in &indices[..priced] {
            let price = next();
            self.prices[row as usize] = if self.is_ignored(row as usize) { 0.0 } else { price };
        }
        self.price(1.0);
        self.live.centre_on_cheapest();
        let (Live { blocks, states, segments, .. }, mut last_block) = (&mut self.live, usize::MAX);
        for index in indices[priced..].iter().map(|&it| it as usize - rows) {
            let Ok(place) = states.binary_search_by_key(&index, |state| state.index) else {
                (0..=self.program.blocks.states[index].segments.len()).for_each(|_| _ = next());
                continue;
            };
            let block = blocks.partition_point(|block| block.states.end <= place);
            if std::mem::replace(&mut last_block, block) != block {
                states[blocks[block].states.clone()].iter_mut().for_each(|state| state.centre = 0.0);
            }
            states[place].centre = next();
            for segment in &mut segments[states[place].segments.clone()] {
                segment.centre = next().clamp(segment.span.low, segment.span.high);
            }
        }
        self.start = (indices, values);
        size
    }
}
