//! The states that a node's bounds allow, their costs at some prices, and the mix of them that those prices choose.
//!
//! The cheapest state changes abruptly with the prices, which Newton's method cannot follow. So each block takes the weights
//! that minimise their cost plus `softness / 2` times their squared distance from a centre, and likewise along each segment.
//! The solver moves the centre to that mix until it stays put, so the softness need not go to zero.

use std::ops::Range;

use super::program::Program;
use super::span::{Cost, Span};
use crate::cone::Bounds;

/// A longer segment is softened as if it had this many units.
const MOST_UNITS: f64 = 1e3;

#[derive(Debug, Clone)]
pub(super) struct LiveBlock {
    pub index: usize,
    pub states: Range<usize>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct LiveState {
    pub index: usize,
    pub segments: Range<usize>,
    /// The cost of its point, and how that changes along the prices' direction.
    pub cost: f64,
    pub change: f64,
    pub centre: f64,
    pub weight: f64,
    /// Its least cost with the segments, and the derivative of that along the direction.
    pub value: f64,
    slope: f64,
    curvature: f64,
}

#[derive(Debug, Clone)]
pub(super) struct LiveSegment {
    pub index: usize,
    pub span: Span,
    pub cost: Cost,
    change: Cost,
    /// The length that counts as much as a whole weight, and its reciprocal squared.
    pub reach: f64,
    tightness: f64,
    pub centre: f64,
    pub t: f64,
    /// By how much `t` gives way to a unit of price. Zero at an end.
    pub give: f64,
}

impl LiveSegment {
    /// What it costs at least to move a whole `t` by one. Zero for a fractional one.
    pub fn cost_of_a_step(&self) -> f64 {
        let Span { low, high, .. } = self.span;
        let others = [self.t - 1.0, self.t + 1.0].into_iter().filter(|t| (low..=high).contains(t));
        let least = others.map(|t| self.span.at(self.cost, t).0).fold(f64::INFINITY, f64::min);
        if self.give > 0.0 { 0.0 } else { least - self.span.at(self.cost, self.t).0 }
    }
}

/// The softened dual function on a line of prices, without its terms that are linear in them.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Trial {
    pub value: f64,
    pub slope: f64,
    /// Negated.
    pub curvature: f64,
    /// The part of the value that is owed to the distance from the centre.
    pub strain: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Live {
    pub blocks: Vec<LiveBlock>,
    pub states: Vec<LiveState>,
    pub segments: Vec<LiveSegment>,
    /// The nonzero columns of the blocks that have one point left.
    pub settled: Vec<(usize, f64)>,
}

impl Live {
    /// False if some block has no state left.
    pub fn restrict(&mut self, program: &Program, bounds: Bounds) -> bool {
        let all = &program.blocks;
        self.blocks.clear();
        self.states.clear();
        self.segments.clear();
        self.settled.clear();
        for (index, block) in all.blocks.iter().enumerate() {
            let (mut fixed, mut ones) = (0, 0);
            for (bit, &(column, zero)) in all.binaries[block.binaries.clone()].iter().enumerate() {
                let is_one = bounds.lower[column] > zero + 0.5;
                fixed |= u8::from(is_one || bounds.upper[column] < zero + 0.5) << bit;
                ones |= u8::from(is_one) << bit;
            }
            let first = self.states.len();
            for state in block.states.clone().filter(|&state| all.states[state].setting & fixed == ones) {
                self.add_state(program, state, bounds);
            }
            let is_point = |it: &LiveSegment| it.span.low == it.span.high;
            match &self.states[first..] {
                [] => return false,
                [only] if self.segments[only.segments.clone()].iter().all(is_point) => {
                    let mut settled = std::mem::take(&mut self.settled);
                    self.visit(program, only, |column, value| settled.push((column, value)));
                    self.segments.truncate(only.segments.start);
                    self.states.truncate(first);
                    self.settled = settled;
                }
                _ => self.blocks.push(LiveBlock { index, states: first..self.states.len() }),
            }
        }
        true
    }

    #[inline(always)]
    fn add_state(&mut self, program: &Program, state: usize, bounds: Bounds) {
        let first = self.segments.len();
        for index in program.blocks.states[state].segments.clone() {
            let segment = &program.blocks.segments[index];
            let (mut low, mut high) = (segment.low, segment.high);
            if let Some((column, at_zero)) = segment.count {
                (low, high) =
                    (low.max(bounds.lower[column] - at_zero), high.min(bounds.upper[column] - at_zero));
                if low > high {
                    return self.segments.truncate(first);
                }
            }
            let bend = program.blocks.bends_of(index).iter().find(|bend| bend.power != 2.0).copied();
            let span = Span { low, high, is_whole: segment.count.is_some(), bend };
            let reach = if span.is_whole { 1.0 } else { (high - low).min(MOST_UNITS * segment.unit) };
            let (cost, t, tightness) = (Cost::default(), 0.0_f64.clamp(low, high), 1.0 / (reach * reach));
            self.segments.push(LiveSegment {
                index,
                span,
                cost,
                change: cost,
                reach,
                tightness,
                centre: t,
                t,
                give: 0.0,
            });
        }
        self.states.push(LiveState {
            index: state,
            segments: first..self.segments.len(),
            ..LiveState::default()
        });
    }

    pub fn segments_of(&self, state: &LiveState) -> &[LiveSegment] {
        &self.segments[state.segments.clone()]
    }

    /// Gives the terms of a state's current point. A column may come twice.
    #[inline(always)]
    pub fn visit(&self, program: &Program, state: &LiveState, mut term: impl FnMut(usize, f64)) {
        program.blocks.point_of(state.index).iter().for_each(|&(column, value)| term(column, value));
        for segment in self.segments_of(state) {
            let direction = program.blocks.direction_of(segment.index);
            direction.iter().for_each(|&(column, slope)| term(column, slope * segment.t));
            for bend in program.blocks.bends_of(segment.index) {
                term(bend.column, segment.span.bent(bend, segment.t).0);
            }
        }
    }

    /// Gives the terms of a segment's tangent at its current point.
    #[inline(always)]
    pub fn visit_tangent(program: &Program, segment: &LiveSegment, mut term: impl FnMut(usize, f64)) {
        program.blocks.direction_of(segment.index).iter().for_each(|&(column, slope)| term(column, slope));
        for bend in program.blocks.bends_of(segment.index) {
            term(bend.column, segment.span.bent(bend, segment.t).1);
        }
    }

    /// Computes the costs at these prices of the forms, or if `is_change` how they change along them. `columns` is work space.
    pub fn price(&mut self, program: &Program, prices: &[f64], is_change: bool, columns: &mut [f64]) {
        let all = &program.blocks;
        for block in &self.blocks {
            all.columns_of(block.index)
                .iter()
                .for_each(|&column| columns[column] = program.matrix.price(column, prices));
        }
        let priced = |entries: &[(usize, f64)]| entries.iter().map(|it| columns[it.0] * it.1).sum::<f64>();
        for state in &mut self.states {
            let mut at_point = priced(all.point_of(state.index));
            for segment in &mut self.segments[state.segments.clone()] {
                let mut cost = Cost { linear: priced(all.direction_of(segment.index)), ..Cost::default() };
                for bend in all.bends_of(segment.index) {
                    let price = columns[bend.column];
                    if bend.power == 2.0 {
                        at_point += price * bend.at_zero * bend.at_zero;
                        cost.linear += 2.0 * price * bend.at_zero * bend.slope;
                        cost.quadratic += price * bend.slope * bend.slope;
                    } else {
                        cost.power = price;
                    }
                }
                *if is_change { &mut segment.change } else { &mut segment.cost } = cost;
            }
            *if is_change { &mut state.change } else { &mut state.cost } = at_point;
        }
    }

    /// Moves the costs along the direction.
    pub fn advance(&mut self, step: f64) {
        self.states.iter_mut().for_each(|state| state.cost += step * state.change);
        self.segments.iter_mut().for_each(|segment| segment.cost = segment.cost.plus(step, segment.change));
    }

    /// Finds the mix at the prices that lie this step along the direction.
    pub fn mix(&mut self, step: f64, softness: f64) -> Trial {
        let (mut total, hardness) = (Trial::default(), 1.0 / softness);
        for block in &self.blocks {
            let states = &mut self.states[block.states.clone()];
            for state in states.iter_mut() {
                (state.value, state.slope, state.curvature) =
                    (state.cost + step * state.change, state.change, 0.0);
                for segment in &mut self.segments[state.segments.clone()] {
                    let (cost, stiffness) =
                        (segment.cost.plus(step, segment.change), softness * segment.tightness);
                    (segment.t, segment.give) = segment.span.least(cost, stiffness, segment.centre);
                    let (change, pull) = segment.span.at(segment.change, segment.t);
                    state.value += segment.span.at(cost, segment.t).0
                        + 0.5 * stiffness * (segment.t - segment.centre).powi(2);
                    state.slope += change;
                    state.curvature += segment.give * pull * pull;
                }
            }
            let count = project(states, hardness);
            let (mut slopes, mut squares) = (0.0, 0.0);
            for state in states.iter() {
                let strain = 0.5 * softness * (state.weight - state.centre).powi(2);
                total.strain += strain;
                total.value += strain;
                if state.weight > 0.0 {
                    total.value += state.weight * state.value;
                    total.slope += state.weight * state.slope;
                    total.curvature += state.weight * state.curvature;
                    (slopes, squares) = (slopes + state.slope, squares + state.slope * state.slope);
                    for segment in &self.segments[state.segments.clone()] {
                        total.strain += 0.5
                            * state.weight
                            * softness
                            * segment.tightness
                            * (segment.t - segment.centre).powi(2);
                    }
                }
            }
            if count > 1 {
                total.curvature += hardness * (squares - slopes * slopes / count as f64);
            }
        }
        total
    }

    /// Moves the centre to the mix.
    pub fn recentre(&mut self) {
        self.states.iter_mut().for_each(|state| state.centre = state.weight);
        self.segments.iter_mut().for_each(|segment| segment.centre = segment.t);
    }

    /// Moves the centre to the cheapest point of each block, but not to the far end of a segment without curvature.
    pub fn centre_on_cheapest(&mut self) {
        for block in &self.blocks {
            let mut best = (block.states.start, f64::INFINITY);
            for index in block.states.clone() {
                let state = &mut self.states[index];
                let mut value = state.cost;
                for segment in &mut self.segments[state.segments.clone()] {
                    let t = segment
                        .span
                        .least(segment.cost, 0.0, segment.span.low.max(0.0).min(segment.span.high))
                        .0;
                    let is_flat = segment.cost.quadratic == 0.0 && segment.cost.power == 0.0;
                    if !is_flat || (t - segment.centre).abs() <= segment.reach {
                        segment.centre = t;
                    }
                    value += segment.span.at(segment.cost, segment.centre).0;
                }
                state.centre = 0.0;
                best = if value < best.1 { (index, value) } else { best };
            }
            self.states[best.0].centre = 1.0;
        }
    }

    /// Moves each state to its cheapest point, and makes that cost its value. A point beyond reach is not considered.
    pub fn take_cheapest(&mut self) {
        for state in &mut self.states {
            state.value = state.cost;
            for segment in &mut self.segments[state.segments.clone()] {
                let far = segment.reach;
                segment.t = segment
                    .span
                    .least(segment.cost, 0.0, segment.centre)
                    .0
                    .clamp(segment.centre - far, segment.centre + far);
                state.value += segment.span.at(segment.cost, segment.t).0;
            }
        }
    }

    /// An estimate of the time of one pass, in nonzeros visited.
    pub fn size(&self) -> f64 {
        (8 * self.states.len() + 16 * self.segments.len()) as f64
    }
}

/// Sets the weights to the point of the simplex that is nearest to `centre − hardness · value`. Returns how many are positive.
#[inline(always)]
fn project(states: &mut [LiveState], hardness: f64) -> usize {
    match states {
        [only] => {
            only.weight = 1.0;
            return 1;
        }
        [first, second] => {
            let lead = first.centre - second.centre - hardness * (first.value - second.value);
            first.weight = (0.5 + 0.5 * lead).clamp(0.0, 1.0);
            second.weight = 1.0 - first.weight;
            return 1 + usize::from(first.weight > 0.0 && second.weight > 0.0);
        }
        _ => {}
    }
    let least = states
        .iter()
        .fold(f64::INFINITY, |least, state| if state.value < least { state.value } else { least });
    states.iter_mut().for_each(|state| state.weight = state.centre - hardness * (state.value - least));
    // The cheapest state starts at zero or above, so one that starts below −1 ends with no weight.
    let (mut level, mut count) = (-1.0, usize::MAX);
    loop {
        let above = states.iter().filter(|state| state.weight > level);
        let (sum, left) = above.fold((0.0, 0), |(sum, count), state| (sum + state.weight, count + 1));
        if left >= count {
            break;
        }
        (level, count) = ((sum - 1.0) / left as f64, left);
        if count == 1 {
            states.iter_mut().for_each(|state| state.weight = f64::from(state.weight > level));
            return 1;
        }
    }
    states.iter_mut().for_each(|state| state.weight = (state.weight - level).max(0.0));
    count
}
