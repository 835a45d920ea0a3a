//! Unit commitment of two generators.

use super::super::commitment::Parameters;
use super::*;

#[test]
fn one_hour_runs_the_cheapest_generators() {
    for (seed, grid) in draws(&Parameters { generators: 2, hours: 1 }) {
        let (demand, most) = (grid.demands[0], &grid.most);
        let cost = |at: usize, output: f64| {
            grid.running_costs[at] + output * (grid.prices[at] + grid.curvatures[at] * output)
        };
        let alone =
            (0..2).filter(|&at| (0.3 * most[at]..=most[at]).contains(&demand)).map(|at| cost(at, demand));
        let (low, high) = ((0.3 * most[0]).max(demand - most[1]), most[0].min(demand - 0.3 * most[1]));
        let both = convex_minimum(low, high, |first| cost(0, first) + cost(1, demand - first));
        assert_solves_to(&from_file(&grid), least(alone.chain([both])), seed);
    }
}
