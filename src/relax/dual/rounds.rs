//! Maximises the dual function. Each round takes Newton's steps on the softened function, and then moves its centre.

use super::live::LiveSegment;
use super::solver::{SUSPECT_RATIO, Solver, add_column};
use crate::cone::Bounds;
use crate::relax::range::Range;
use crate::relax::relaxation::Solved;
use crate::tolerance::{NOISE, SUBPROBLEM};

/// A solve gives up after this many steps and rounds.
const MAX_STEPS: usize = 500;
/// Each time the centre moves, the softness falls to this share, but not below this share of the objective's size.
const SOFTENING: f64 = 1.0 / 3.0;
const LEAST_SOFTNESS: f64 = 1e-8;
/// It rises again if the centre has not moved for this many steps.
const PATIENCE: usize = 12;
/// A node starts with a softness of this many times its accuracy. An exact solve starts as if that were this share of the
/// objective's size.
const SOFTNESS_OVER_ACCURACY: f64 = 30.0;
const EXACT_START: f64 = 1e-4;
/// The centre moves once a step promises less than this share of the strain, and no row is off by more than one block's
/// term. A mix further off would be a worse centre than the last.
const INNER_SHARE: f64 = 0.3;
/// The damping at the start of a solve, for a row that is violated by one block's term. A mixed block has a half.
const FIRST_DAMPING: f64 = 0.01;
/// A point that only guides the branching may violate a row by this share of one block's term, and its bound may be short by
/// this share of the objective's size although an exact one was asked for.
const ROUGH_VIOLATION: f64 = 1e-2;
const ROUGH_ACCURACY: f64 = 1e-5;
/// A weight or a fraction below this may be owed to such a rough solve.
const NEARLY_WHOLE: f64 = 1e-3;
/// The solve gives up once the rows' terms are this many times the objective's, and still prove nothing.
const HOPELESS_RATIO: f64 = 1e12;
/// One step raises the function by at most this many times the objective's terms.
const LONGEST_CLIMB: f64 = 1e6;
/// A first softness is taken from the costs within this many units of the centre.
const SPREAD_UNITS: f64 = 16.0;

impl Solver {
    /// Solves until the bound reaches `cutoff` or is within about `accuracy` of the optimum. With an accuracy of zero, an
    /// integral point also satisfies the rows as well as an LP's would.
    pub fn solve(&mut self, bounds: Bounds, cutoff: f64, accuracy: f64) -> Solved {
        self.solves += 1;
        let count = self.ranges.len();
        self.ranges.iter_mut().zip(Range::last_of(bounds, count)).for_each(|(own, range)| *own = range);
        self.work += 10.0 * self.program.blocks.blocks.len() as f64;
        if !self.live.restrict(&self.program, bounds) {
            return Solved::Bound(f64::INFINITY);
        }
        self.settled.fill((0.0, 0.0));
        self.live
            .settled
            .iter()
            .for_each(|&(column, value)| add_column(&self.program, &mut self.settled, column, value));
        let solved = self.rounds(cutoff, accuracy);
        if solved.bound() < cutoff && solved != Solved::Failed {
            self.merge_ties();
            self.remember();
        }
        solved
    }

    fn rounds(&mut self, cutoff: f64, accuracy: f64) -> Solved {
        let size = self.recall();
        if self.cost_size == 0.0 {
            self.cost_size = self.typical_spread();
            self.softness = self.cost_size;
        } else {
            let accuracy = if accuracy > 0.0 { accuracy } else { EXACT_START * size };
            self.softness = (SOFTNESS_OVER_ACCURACY * accuracy).min(self.cost_size);
        }
        self.damping = FIRST_DAMPING;
        let (mut trial, mut steps_here) = (self.live.mix(0.0, self.softness), 0);
        for steps in 0.. {
            self.measure();
            let (size, softened) =
                (self.objective_size(), trial.value + self.linear_part(self.priced_rows(), 1.0));
            let scale = self.activities[self.program.objective()].1.max(self.cost_size);
            let rows_size = self.rows_size();
            if rows_size > SUSPECT_RATIO * scale && self.is_infeasible(scale) {
                return Solved::Bound(f64::INFINITY);
            }
            let is_over = steps >= MAX_STEPS
                || rows_size > HOPELESS_RATIO * scale
                || !softened.is_finite()
                || self.stop.is_due();
            if is_over || (softened >= cutoff && self.bound(1.0).0 >= cutoff) {
                self.price(1.0);
                match self.bound(1.0).0 {
                    f64::NEG_INFINITY => return Solved::Failed,
                    bound if is_over || bound >= cutoff => return Solved::Bound(bound),
                    _ => {}
                }
            }
            let (of_norm, of_size) = self.find_active();
            trial.slope = self.find_direction();
            let is_exact = accuracy == 0.0 && self.is_integral();
            let target = match accuracy > 0.0 || is_exact {
                true => accuracy.max(SUBPROBLEM * size),
                false => ROUGH_ACCURACY * size,
            };
            let is_feasible = if is_exact { of_size <= NOISE } else { of_norm <= ROUGH_VIOLATION };
            let is_strained = trial.slope <= INNER_SHARE * trial.strain
                || (steps_here > 0 && trial.slope <= target && trial.strain > target);
            if (is_strained && of_norm <= 1.0) || (is_feasible && trial.slope <= target) || trial.slope <= 0.0
            {
                let loss = self.bound(1.0).1;
                if loss + trial.slope <= target && is_feasible {
                    self.price(1.0);
                    return Solved::Optimal(self.bound(1.0).0);
                }
                if loss > 0.5 * target {
                    self.softness = (SOFTENING * self.softness).max(LEAST_SOFTNESS * size);
                }
                self.live.recentre();
                (trial, steps_here) = (self.live.mix(0.0, self.softness), 0);
                continue;
            }
            trial = self.climb(trial, (cutoff - softened + size).min(LONGEST_CLIMB * scale).max(scale));
            (self.steps, steps_here) = (self.steps + 1, steps_here + 1);
            if steps_here % PATIENCE == 0 {
                self.softness /= SOFTENING * SOFTENING;
                trial = self.live.mix(0.0, self.softness);
            }
        }
        Solved::Failed
    }

    /// The median over the blocks of how far their costs vary.
    fn typical_spread(&self) -> f64 {
        let cost_at = |segment: &LiveSegment, shift: f64| {
            let reach = segment.reach.min(SPREAD_UNITS * self.program.blocks.segments[segment.index].unit);
            let t = (segment.centre + shift * reach).clamp(segment.span.low, segment.span.high);
            segment.span.at(segment.cost, t).0
        };
        let spread = |states: std::ops::Range<usize>| {
            let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
            for state in &self.live.states[states] {
                for shift in [-1.0, 0.0, 1.0] {
                    let cost = state.cost
                        + self.live.segments_of(state).iter().map(|it| cost_at(it, shift)).sum::<f64>();
                    (least, most) = (least.min(cost), most.max(cost));
                }
            }
            most - least
        };
        let mut spreads: Vec<f64> =
            self.live.blocks.iter().map(|it| spread(it.states.clone())).filter(|it| it.is_normal()).collect();
        spreads.sort_by(f64::total_cmp);
        spreads.get(spreads.len() / 2).copied().unwrap_or(1.0)
    }

    /// Whether no block mixes settings of its binaries, and no general integer is fractional.
    fn is_integral(&self) -> bool {
        let setting = |index: usize| self.program.blocks.states[index].setting;
        self.live.blocks.iter().all(|block| {
            let mut mixed =
                self.live.states[block.states.clone()].iter().filter(|state| state.weight > NEARLY_WHOLE);
            let is_whole = |it: &LiveSegment| !it.span.is_whole || (it.t - it.t.round()).abs() < NEARLY_WHOLE;
            let first = mixed.clone().next().map(|state| setting(state.index));
            mixed.all(|state| {
                Some(setting(state.index)) == first && self.live.segments_of(state).iter().all(is_whole)
            })
        })
    }
}
