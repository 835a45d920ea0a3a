//! What the tree reads from a solve: the point, the reduced costs and the roots.

use super::live::Live;
use super::program::Price;
use super::solver::Solver;
use crate::relax::range::Root;
use crate::tolerance::NOISE;

/// A binary that only one value is left for gets a reduced cost of this many times the objective's size, not an infinite one.
const LARGEST_COST_OVER_SIZE: f64 = 1e6;

impl Solver {
    /// Gives a state's weight to another of its block whose point is no worse in any form. A binary that has no effect, such
    /// as that of a purchase of nothing, would otherwise stay fractional.
    pub fn merge_ties(&mut self) {
        let Self { program, live, sums, .. } = self;
        for block in 0..live.blocks.len() {
            let states = live.blocks[block].states.clone();
            let is_mixed = |live: &Live, state: usize| {
                live.states[state].weight > 0.0 && live.states[state].weight < 1.0
            };
            for (from, to) in states.clone().flat_map(|from| states.clone().map(move |to| (from, to))) {
                if from != to && is_mixed(live, from) && is_mixed(live, to) {
                    for (state, sign) in [(to, 1.0), (from, -1.0)] {
                        live.visit(program, &live.states[state], |column, value| {
                            sums.add(&program.matrix, column, sign * value, value)
                        });
                    }
                    if !sums.take_trend(&program.matrix, |_| true).may_rise {
                        live.states[to].weight += std::mem::take(&mut live.states[from].weight);
                    }
                }
            }
        }
    }

    /// Writes the mix in the model's columns. Free heads are left out.
    pub fn write_point(&self, point: &mut Vec<f64>) {
        let program = &*self.program;
        point.clone_from(&program.idle_point);
        let mut add =
            |column: usize, value: f64| point.get_mut(column).into_iter().for_each(|it| *it += value);
        self.live.settled.iter().for_each(|&(column, value)| add(column, value));
        for state in self.live.states.iter().filter(|state| state.weight > 0.0) {
            self.live.visit(program, state, |column, value| add(column, state.weight * value));
        }
    }

    /// For each binary that is not fixed, by how much the last bound is higher with it at its upper bound than at its lower.
    pub fn write_reduced_costs(&self, costs: &mut [f64]) {
        costs.fill(0.0);
        for block in &self.live.blocks {
            for (bit, &(column, _)) in self.program.blocks.binaries_of(block.index).iter().enumerate() {
                let mut least = [f64::INFINITY; 2];
                for state in &self.live.states[block.states.clone()] {
                    let own =
                        &mut least[usize::from(self.program.blocks.states[state.index].setting >> bit & 1)];
                    *own = own.min(state.value);
                }
                // The margin covers the rounding of the two values.
                let (cost, margin) = (least[1] - least[0], NOISE * least[0].abs().min(least[1].abs()));
                costs[column] = (cost.abs() - margin)
                    .clamp(0.0, LARGEST_COST_OVER_SIZE * self.objective_size())
                    .copysign(cost);
            }
        }
    }

    pub fn roots(&self) -> impl Iterator<Item = Root> {
        self.program.bodies.iter().enumerate().map(|(cone, body)| {
            let (price, excess) = match body.price {
                Price::Cost(cost) => (cost, None),
                Price::Row(row) => {
                    let (own, (activity, size)) = (&self.program.rows[row], self.activities[row]);
                    (
                        self.prices[row],
                        Some((activity - own.upper, self.objective_size() / size.max(own.norm))),
                    )
                }
            };
            let value = self.activities[self.program.objective() + 1 + cone].0;
            Root {
                range: self.ranges[cone],
                whole: body.root.unwrap_or_default(),
                body: value,
                price,
                excess,
            }
        })
    }
}
