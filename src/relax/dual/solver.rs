//! The dual function of a node: its terms, its value, and the bound that it proves.

use std::sync::Arc;

use super::live::{Live, LiveSegment};
use super::newton::Newton;
use super::program::{Price, Program};
use crate::blocks::Sums;
use crate::relax::range::Range;
use crate::stop::Stop;
use crate::tolerance::{CANCELLATION, NOISE, SUBPROBLEM, is_inaccuracy};

/// Prices that make the rows' terms this many times the objective's suggest that the node is infeasible.
pub(super) const SUSPECT_RATIO: f64 = 1e3;
/// The objective's size is at least this share of that of its terms, which may cancel.
const LEAST_SHARE_OF_TERMS: f64 = 1e-3;
/// An end of a segment is far if it is this many times its reach away.
const FAR_REACHES: f64 = 10.0;

/// The dual function of one node, at its current prices.
#[derive(Clone)]
pub(super) struct Solver {
    pub program: Arc<Program>,
    pub stop: Stop,
    pub live: Live,
    pub newton: Newton,
    /// Whether the rows that only count binaries are left out, for a caller that fixes the binaries and checks those itself.
    pub ignores_counts: bool,
    pub ranges: Vec<Range>,
    /// Of each form. Those of the rows are the dual's variables.
    pub prices: Vec<f64>,
    pub changes: Vec<f64>,
    /// For each form its value at the mix and the size of its terms, and the part of those from the settled blocks.
    pub activities: Vec<(f64, f64)>,
    pub settled: Vec<(f64, f64)>,
    pub softness: f64,
    /// The softness that a cold start took, which is the size of a block's costs.
    pub cost_size: f64,
    pub damping: f64,
    /// Where the next solve starts: see `start.rs`.
    pub start: (Vec<u32>, Vec<f64>),
    pub columns: Vec<f64>,
    pub sums: Sums,
    pub solves: u64,
    pub steps: u64,
    pub work: f64,
}

impl Solver {
    pub fn new(program: Arc<Program>, stop: Stop) -> Self {
        let forms = program.forms();
        Self {
            stop,
            live: Live::default(),
            newton: Newton::default(),
            ignores_counts: false,
            ranges: vec![Range::default(); program.bodies.len()],
            prices: vec![0.0; forms],
            changes: vec![0.0; forms],
            activities: vec![(0.0, 0.0); forms],
            settled: vec![(0.0, 0.0); forms],
            softness: 0.0,
            cost_size: 0.0,
            damping: 0.0,
            start: Default::default(),
            columns: vec![0.0; program.width],
            sums: Sums::new(&program.matrix),
            solves: 0,
            steps: 0,
            work: 0.0,
            program,
        }
    }

    pub fn work(&self) -> f64 {
        self.work + self.newton.hessian.work
    }

    pub fn is_ignored(&self, row: usize) -> bool {
        self.ignores_counts && self.program.rows[row].is_count
    }

    pub fn secant(&self, cone: usize) -> (f64, f64) {
        self.program.bodies[cone].root.map_or((1.0, 0.0), |_| self.ranges[cone].secant())
    }

    /// Writes the prices of the objective and the bodies that go with those of the rows.
    pub fn spread(&self, prices: &mut [f64], of_objective: f64) {
        let objective = self.program.objective();
        prices[objective] = of_objective;
        for (cone, body) in self.program.bodies.iter().enumerate() {
            prices[objective + 1 + cone] = self.secant(cone).0
                * match body.price {
                    Price::Cost(cost) => of_objective * cost,
                    Price::Row(row) => prices[row],
                };
        }
    }

    /// Computes the costs of the states afresh.
    pub fn price(&mut self, of_objective: f64) {
        let mut prices = std::mem::take(&mut self.prices);
        self.spread(&mut prices, of_objective);
        self.live.price(&self.program, &prices, false, &mut self.columns);
        self.prices = prices;
        self.work += self.pricing_work();
    }

    pub fn pricing_work(&self) -> f64 {
        self.live.size() + self.live.blocks.len() as f64 * self.program.entries_per_block
    }

    /// Adds the bodies' secants to the rows and the objective that they are a part of.
    fn gathered(&self, forms: &mut [(f64, f64)]) {
        let objective = self.program.objective();
        forms[objective].0 += self.program.offset;
        for (cone, body) in self.program.bodies.iter().enumerate() {
            let ((slope, intercept), own) = (self.secant(cone), &mut forms[objective + 1 + cone]);
            *own = (own.0 + body.constant, own.1 + body.constant.abs());
            let (value, size) = (intercept + slope * own.0, intercept + slope * own.1);
            let (form, factor) = match body.price {
                Price::Cost(cost) => (objective, cost),
                Price::Row(row) => (row, 1.0),
            };
            forms[form] = (forms[form].0 + factor * value, forms[form].1 + factor * size);
        }
    }

    /// Computes the forms at the mix.
    pub fn measure(&mut self) {
        let (program, live, columns) = (&*self.program, &self.live, &mut self.columns);
        let mut activities = std::mem::take(&mut self.activities);
        activities.copy_from_slice(&self.settled);
        for block in &live.blocks {
            let own = program.blocks.columns_of(block.index);
            own.iter().for_each(|&column| columns[column] = 0.0);
            for state in live.states[block.states.clone()].iter().filter(|state| state.weight > 0.0) {
                live.visit(program, state, |column, value| columns[column] += state.weight * value);
            }
            own.iter().for_each(|&column| add_column(program, &mut activities, column, columns[column]));
        }
        self.gathered(&mut activities);
        self.activities = activities;
        self.work += self.live.size();
    }

    /// The side of a row that a price of this sign belongs to.
    pub fn side(&self, row: usize, sign: f64) -> f64 {
        if sign > 0.0 { self.program.rows[row].upper } else { self.program.rows[row].lower }
    }

    /// The terms of the dual function that belong to no live block, for these prices of the rows. `signs` says which sides.
    pub fn linear_part(&self, rows: impl Iterator<Item = (usize, f64, f64)>, of_objective: f64) -> f64 {
        let mut constants = self.settled.clone();
        self.gathered(&mut constants);
        let terms = rows.map(|(row, price, sign)| price * (constants[row].0 - self.side(row, sign)));
        of_objective * constants[self.program.objective()].0 + terms.sum::<f64>()
    }

    pub fn priced_rows(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        (0..self.program.rows.len())
            .map(|row| (row, self.prices[row], self.prices[row]))
            .filter(|it| it.1 != 0.0)
    }

    /// The size of the rows' terms in the dual function.
    pub fn rows_size(&self) -> f64 {
        let size = |row: usize, sign| {
            self.activities[row].1 + self.side(row, sign).abs() + self.program.rows[row].norm
        };
        self.priced_rows().map(|(row, price, sign)| price.abs() * size(row, sign)).sum()
    }

    pub fn objective_size(&self) -> f64 {
        let (value, size) = self.activities[self.program.objective()];
        let size = value.abs().max(LEAST_SHARE_OF_TERMS * size).max(SUBPROBLEM * self.cost_size);
        if size > 0.0 { size } else { 1.0 }
    }

    /// The dual function without any softness, less a margin for rounding. It leaves each state its least cost as its
    /// value, and also returns by how much the mix is dearer than the cheapest states.
    pub fn bound(&mut self, of_objective: f64) -> (f64, f64) {
        let (mut bound, mut loss) = (self.linear_part(self.priced_rows(), of_objective), 0.0);
        let mut states = std::mem::take(&mut self.live.states);
        for block in &self.live.blocks {
            let (mut least, mut mixed) = (f64::INFINITY, 0.0);
            for state in &mut states[block.states.clone()] {
                let segments = self.live.segments_of(state);
                state.value =
                    state.cost + segments.iter().map(|segment| self.least_cost(segment)).sum::<f64>();
                least = least.min(state.value);
                if state.weight > 0.0 {
                    mixed += state.weight
                        * (state.cost + segments.iter().map(|it| it.span.at(it.cost, it.t).0).sum::<f64>());
                }
            }
            (bound, loss) = (bound + least, loss + (mixed - least));
        }
        self.live.states = states;
        self.work += self.live.size();
        let (rows, objective) =
            (self.rows_size(), of_objective * self.activities[self.program.objective()].1);
        // A point may satisfy the rows only up to the rounding of their numbers, and huge prices would cut it off.
        let suspect = (rows - SUSPECT_RATIO * of_objective * objective.max(self.cost_size)).max(0.0);
        let bound = bound - CANCELLATION * (rows + objective + bound.abs().min(f64::MAX)) - NOISE * suspect;
        (if bound.is_nan() { f64::NEG_INFINITY } else { bound }, loss)
    }

    fn least_cost(&self, segment: &LiveSegment) -> f64 {
        let t = segment.span.least(segment.cost, 0.0, segment.t).0;
        if (t - segment.t).abs() <= FAR_REACHES * segment.reach {
            return segment.span.at(segment.cost, t).0;
        }
        // Towards a far end, a slope that is only the prices' inaccuracy counts as none.
        let mut size = 0.0;
        Live::visit_tangent(&self.program, segment, |column, slope| {
            size += self
                .program
                .matrix
                .column(column)
                .map(|(form, value)| (slope * value * self.prices[form]).abs())
                .sum::<f64>();
        });
        let (here, slope) = segment.span.at(segment.cost, segment.t);
        match is_inaccuracy(slope, size, SUBPROBLEM * self.objective_size() / segment.reach) {
            true => here,
            false if t.is_finite() => segment.span.at(segment.cost, t).0,
            false => f64::NEG_INFINITY,
        }
    }

    /// Whether the prices prove that no mix satisfies the rows. It leaves the costs as they were.
    pub fn is_infeasible(&mut self, scale: f64) -> bool {
        let prices = self.prices.clone();
        let sizes = self.program.rows.iter().zip(&prices).map(|(row, price)| (price * row.norm).abs());
        // The prices that only offset the objective stay as large as its terms, while the others grow without end.
        let least =
            (scale * sizes.clone().fold(0.0, f64::max)).sqrt().min(0.1 * sizes.clone().fold(0.0, f64::max));
        self.prices.iter_mut().zip(sizes).filter(|it| it.1 < least).for_each(|it| *it.0 = 0.0);
        self.price(0.0);
        let is_proved = self.bound(0.0).0 > 0.0;
        self.prices = prices;
        self.price(1.0);
        is_proved
    }
}

#[inline(always)]
pub(super) fn add_column(program: &Program, forms: &mut [(f64, f64)], column: usize, factor: f64) {
    if factor != 0.0 {
        for (form, value) in program.matrix.column(column) {
            forms[form] = (forms[form].0 + factor * value, forms[form].1 + (factor * value).abs());
        }
    }
}
