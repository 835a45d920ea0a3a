//! Minimises a convex, piecewise quadratic function over a box, by a primal active set.
//!
//! The function is the Lagrangian, plus a steep quadratic penalty `½ r'P r` on the residuals `r` of the constraints. Each
//! constraint has a slack variable, so all of them are equalities. The penalty needs no feasible start and no care for
//! degenerate vertices, and `P r` is the change of the multipliers. Few variables are off their bounds, so Newton's steps
//! use a Cholesky factor of just those.

use std::sync::Arc;

use super::program::Program;
use super::term::{Piece, Term, clamped};
use super::working::WorkingSet;
use crate::relax::cholesky::Cholesky;
use crate::relax::vector::{add_scaled, dot};
use crate::stop::Stop;

/// A variable leaves its bound if its slope exceeds this share of the typical cost.
const LEAST_SLOPE: f64 = 1e-9;
/// The curvature that a flat direction is given, as a share of the typical cost.
const LEAST_CURVATURE: f64 = 1e-10;
/// The most variables that may be off their bounds. The factor takes memory of their square, and time of their cube.
pub(super) const MAX_FREE: usize = 1200;
/// The limit on the steps of one solve: this many for each variable, and this many more.
const STEPS_PER_VARIABLE: usize = 8;
const BASE_STEPS: usize = 100;
/// A variable that grows past this shows that the function has no minimum. Variables have a size near 1.
const UNBOUNDED_VALUE: f64 = 1e9;
/// The limits are polled after this much work, about a millisecond, since reading a clock costs as much as a small step.
const WORK_PER_POLL: f64 = 1e5;
/// The bits of a mask.
const NONZERO_BLOCK: usize = u64::BITS as usize;
/// Dense vectors take this many entries in the time of one nonzero of a sparse one, which is the unit of work.
pub(super) const ENTRIES_PER_WORK: f64 = 6.0;

/// One constraint, linearised at the point that a solve starts from.
#[derive(Debug, Clone, Default)]
pub(super) struct Linearised {
    /// The slope in each variable, without what comes through its switch or its own square.
    pub slopes: Vec<f64>,
    /// The coefficients of the switches, and of the squares. Either may be empty.
    pub on_switches: Vec<f64>,
    pub on_squares: Vec<f64>,
}

impl Linearised {
    #[inline(always)]
    fn slope(&self, variable: usize, piece: &Piece) -> f64 {
        let part = |values: &[f64], rate: f64| values.get(variable).map_or(0.0, |value| value * rate);
        self.slopes[variable]
            + part(&self.on_switches, piece.switch_rate)
            + part(&self.on_squares, piece.square_rate)
    }
}

/// A variable that is inside one of its pieces.
#[derive(Debug, Clone, Copy)]
struct Free {
    variable: usize,
    lower: f64,
    upper: f64,
}

/// The function and the point. The variables are the program's, and then one slack for each constraint.
#[derive(Debug, Clone)]
pub(super) struct ActiveSet {
    program: Arc<Program>,
    pub point: Vec<f64>,
    pub terms: Vec<Term>,
    /// The linear part of the Lagrangian.
    pub linear: Vec<f64>,
    /// For each body, the factor of its remainder, and `R x` and `x'R x` as of the last `multiply`.
    pub weights: Vec<f64>,
    pub products: Vec<Vec<f64>>,
    pub remainders: Vec<f64>,
    pub rows: Vec<Linearised>,
    pub residuals: Vec<f64>,
    /// `P`, row by row.
    pub penalty: Vec<f64>,
    /// `P r`.
    pub shifts: Vec<f64>,
    /// The variables of the program that are not fixed, and those among all that a solve may move.
    pub unfixed: Vec<u32>,
    pub movable: Vec<u32>,
    /// The point's nonzeros as of the last `multiply`, without the slacks.
    pub nonzeros: Vec<(u32, f64)>,
    pub steps: u64,
    pub work: f64,
    /// If `R x` is dear, it is kept current for these variables only, until none of them can enter.
    working: Option<WorkingSet>,
    stop: Stop,
    /// The work at which `stop` is polled next.
    next_poll: f64,
    free: Vec<Free>,
    is_free: Vec<bool>,
    /// For each free variable, its slope in each constraint, and the function's slope.
    columns: Vec<f64>,
    gradient: Vec<f64>,
    factor: Cholesky,
    /// The slopes of the function as of the last `price`. Here the coefficients of switches and squares are `P r` times
    /// those of the rows.
    priced: Linearised,
    direction: Vec<f64>,
    scratch: Vec<f64>,
}

impl ActiveSet {
    pub fn new(program: Arc<Program>, stop: Stop) -> Self {
        let (size, count, bodies) =
            (program.variables.len(), program.constraints.len(), program.bodies.len());
        let (unfixed, movable, nonzeros, free, columns, gradient, factor, direction, scratch) =
            Default::default();
        let linearised = |constraint: &super::program::Constraint| Linearised {
            slopes: constraint.form.linear.clone(),
            on_switches: constraint.form.on_switches.clone(),
            on_squares: Vec::new(),
        };
        Self {
            point: vec![0.0; size + count],
            terms: vec![Term::default(); size + count],
            linear: vec![0.0; size + count],
            weights: vec![0.0; bodies],
            products: vec![vec![0.0; size]; bodies],
            remainders: vec![0.0; bodies],
            rows: program.constraints.iter().map(linearised).collect(),
            residuals: vec![0.0; count],
            penalty: vec![0.0; count * count],
            shifts: vec![0.0; count],
            is_free: vec![false; size + count],
            priced: Linearised::default(),
            steps: 0,
            work: 0.0,
            working: program
                .bodies
                .iter()
                .any(|body| body.remainder.is_dear())
                .then(|| WorkingSet::new(size)),
            stop,
            next_poll: 0.0,
            unfixed,
            movable,
            nonzeros,
            free,
            columns,
            gradient,
            factor,
            direction,
            scratch,
            program,
        }
    }

    /// Brings `nonzeros`, `products` and `remainders` up to the point.
    #[inline(always)]
    pub fn multiply(&mut self) {
        self.multiply_for(false);
    }

    /// With `is_partial`, `products` may be current only for the working set.
    #[inline(always)]
    pub fn multiply_for(&mut self, is_partial: bool) {
        let size = self.program.variables.len();
        self.nonzeros.clear();
        for (block, values) in self.point[..size].chunks(NONZERO_BLOCK).enumerate() {
            // Most values are zero, and a mask of those that are not is found by vector instructions.
            let mut mask = 0_u64;
            for (index, &value) in values.iter().enumerate() {
                mask |= u64::from(value != 0.0) << index;
            }
            while mask != 0 {
                let index = mask.trailing_zeros() as usize;
                self.nonzeros.push(((block * NONZERO_BLOCK + index) as u32, values[index]));
                mask &= mask - 1;
            }
        }
        let mut wanted = &self.unfixed;
        if let Some(working) = &mut self.working {
            working.is_partial = is_partial;
            self.nonzeros.iter().for_each(|nonzero| working.add(nonzero.0));
            wanted = if is_partial { &working.members } else { wanted };
        }
        for (index, body) in self.program.bodies.iter().enumerate() {
            let (value, entries) =
                body.remainder.multiply(&self.nonzeros, wanted, &mut self.products[index], &mut self.scratch);
            self.remainders[index] = value;
            self.work += entries as f64 / ENTRIES_PER_WORK;
        }
    }

    /// Makes `products` current for all variables, after a partial `multiply_for`. Says whether they were not.
    #[inline(always)]
    pub fn complete(&mut self) -> bool {
        let is_partial = self.working.as_ref().is_some_and(|working| working.is_partial);
        if is_partial {
            self.multiply();
        }
        is_partial
    }

    /// The slopes of the Lagrangian without the terms, at the point of the last `multiply`.
    #[inline(always)]
    pub fn write_slopes(&self, slopes: &mut Vec<f64>) {
        slopes.clone_from(&self.linear);
        for (weight, product) in self.weights.iter().zip(&self.products) {
            add_scaled(slopes, 2.0 * weight, product);
        }
    }

    #[inline(always)]
    fn price(&mut self) {
        let (size, count) = (self.program.variables.len(), self.rows.len());
        let mut slopes = std::mem::take(&mut self.priced.slopes);
        self.write_slopes(&mut slopes);
        let Linearised { on_switches, on_squares, .. } = &mut self.priced;
        on_switches.clear();
        on_squares.clear();
        for (index, row) in self.rows.iter().enumerate() {
            let shift = dot(&self.residuals, &self.penalty[index * count..]);
            self.shifts[index] = shift;
            // A constraint without a penalty is not held, so its slack has no reason to move.
            slopes[size + index] =
                if self.penalty[index * count + index] > 0.0 { slopes[size + index] - shift } else { 0.0 };
            add_scaled(&mut slopes, shift, &row.slopes);
            for (sum, own) in [(&mut *on_switches, &row.on_switches), (&mut *on_squares, &row.on_squares)] {
                if sum.len() < own.len() {
                    sum.resize(own.len(), 0.0);
                }
                add_scaled(sum, shift, own);
            }
        }
        self.priced.slopes = slopes;
        self.work += (size * (count + 2)) as f64 / ENTRIES_PER_WORK + 2.0 * self.movable.len() as f64;
    }

    /// The function's slope in a variable that moves within a piece, as of the last `price`.
    #[inline(always)]
    fn slope(&self, variable: usize, piece: &Piece) -> f64 {
        self.priced.slope(variable, piece) + piece.slope
    }

    /// Adds a variable to the free ones.
    #[inline(always)]
    fn release(&mut self, variable: usize, piece: Piece, slope: f64, cost_size: f64) {
        let (size, count, known) = (self.program.variables.len(), self.rows.len(), self.columns.len());
        for (index, row) in self.rows.iter().enumerate() {
            self.columns.push(if variable < size {
                row.slope(variable, &piece)
            } else {
                -f64::from(variable - size == index)
            });
        }
        self.free.push(Free { variable, lower: piece.lower, upper: piece.upper });
        self.is_free[variable] = true;
        self.gradient.push(slope);
        let (entries, penalised) = (&mut self.direction, &mut self.scratch);
        entries.clear();
        entries.resize(self.free.len(), 0.0);
        penalised.clear();
        for index in 0..count {
            penalised.push(dot(&self.columns[known..], &self.penalty[index * count..]));
        }
        for (index, &weight) in penalised.iter().enumerate().filter(|it| *it.1 != 0.0) {
            for (position, entry) in entries.iter_mut().enumerate() {
                *entry += weight * self.columns[position * count + index];
            }
        }
        for (body, weight) in self.program.bodies.iter().zip(&self.weights).filter(|_| variable < size) {
            for (entry, other) in entries.iter_mut().zip(&self.free) {
                if other.variable < size {
                    *entry += 2.0 * weight * body.remainder.entry(variable, other.variable);
                }
            }
        }
        let diagonal = entries.pop().unwrap_or_default() + piece.bend;
        self.factor.push(entries, diagonal, LEAST_CURVATURE * cost_size);
        self.work += (self.free.len() * (self.free.len() + 4 * count)) as f64 / ENTRIES_PER_WORK;
    }

    /// Moves the free variables towards their minimum. Returns the one that reaches the end of its piece first, which is
    /// then no longer free, and whether it was moving up.
    #[inline(always)]
    fn step(&mut self) -> Option<(usize, bool)> {
        self.direction.clone_from(&self.gradient);
        self.factor.solve(&mut self.direction);
        let (mut length, mut blocker) = (1.0, None);
        for (position, (free, fall)) in self.free.iter().zip(&self.direction).enumerate() {
            let value = self.point[free.variable];
            let room = if *fall > 0.0 { value - free.lower } else { free.upper - value };
            if length * fall.abs() > room {
                (length, blocker) = (room.max(0.0) / fall.abs(), Some(position));
            }
        }
        let count = self.rows.len();
        for (position, (free, fall)) in self.free.iter().zip(&self.direction).enumerate() {
            let value = &mut self.point[free.variable];
            *value = clamped(*value - length * fall, free.lower, free.upper);
            self.gradient[position] *= 1.0 - length;
            add_scaled(&mut self.residuals, -length * fall, &self.columns[position * count..]);
        }
        self.steps += 1;
        self.work += (2 * self.free.len() * (self.free.len() + 12)) as f64 / ENTRIES_PER_WORK;
        let position = blocker?;
        let (free, is_up) = (self.free.remove(position), self.direction[position] < 0.0);
        self.point[free.variable] = if is_up { free.upper } else { free.lower };
        self.is_free[free.variable] = false;
        self.gradient.remove(position);
        self.columns.drain(position * count..(position + 1) * count);
        self.factor.remove(position);
        Some((free.variable, is_up))
    }

    /// The variable at the end of a piece whose move lowers the function fastest, with the piece that it enters.
    #[inline(always)]
    fn entering(&self, least_slope: f64) -> Option<(usize, Piece)> {
        let (mut best, mut steepest) = (None, least_slope);
        for &variable in &self.movable {
            let variable = variable as usize;
            if self.working.as_ref().is_some_and(|working| working.lacks(variable)) {
                continue;
            }
            let (term, value) = (&self.terms[variable], self.point[variable]);
            for (is_up, has_room) in [(true, value < term.upper), (false, value > term.lower)] {
                if has_room {
                    let slope = self.slope(variable, &term.piece(value, is_up));
                    let fall = if is_up { -slope } else { slope };
                    if fall > steepest && !self.is_free[variable] {
                        (best, steepest) = (Some((variable, is_up)), fall);
                    }
                }
            }
        }
        best.map(|(variable, is_up)| (variable, self.terms[variable].piece(self.point[variable], is_up)))
    }

    /// Prices all variables, and adds the steepest of those that could enter to the working set.
    #[inline(always)]
    fn widen(&mut self, least_slope: f64) {
        if self.complete() {
            self.price();
        }
        let Some(mut working) = self.working.take() else { return };
        let fall = |&variable: &u32| {
            let (term, value) = (&self.terms[variable as usize], self.point[variable as usize]);
            let slope = |is_up| self.slope(variable as usize, &term.piece(value, is_up));
            let up = if value < term.upper { -slope(true) } else { 0.0 };
            (if value > term.lower { slope(false).max(up) } else { up }, variable)
        };
        let outside = self.movable.iter().filter(|&&variable| working.lacks(variable as usize));
        let mut falls: Vec<(f64, u32)> = outside.map(fall).filter(|it| it.0 > least_slope).collect();
        working.add_steepest(&mut falls);
        self.working = Some(working);
    }

    #[inline(always)]
    fn is_stopped(&mut self) -> bool {
        if self.work >= self.next_poll && !self.stop.is_due() {
            self.next_poll = self.work + WORK_PER_POLL;
        }
        self.work >= self.next_poll
    }

    /// Minimises the function from the point, whose `multiply_for` must be current and is so afterwards. False if it finds
    /// no minimum, or is stopped.
    #[inline(always)]
    pub fn minimise(&mut self, cost_size: f64) -> bool {
        self.free.drain(..).for_each(|free| self.is_free[free.variable] = false);
        self.columns.clear();
        self.gradient.clear();
        self.factor.clear();
        if let Some(working) = &mut self.working {
            // A variable inside a piece is released at once, even if it is zero.
            let is_inside = |&&variable: &&u32| {
                let (term, value) = (&self.terms[variable as usize], self.point[variable as usize]);
                term.lower < value && value < term.upper && term.piece(value, true).lower < value
            };
            let known = working.members.len();
            self.movable.iter().filter(is_inside).for_each(|&variable| working.add(variable));
            if working.is_partial && working.members.len() > known {
                self.multiply_for(true);
            }
        }
        self.price();
        for index in 0..self.movable.len() {
            let variable = self.movable[index] as usize;
            let (term, value) = (&mut self.terms[variable], self.point[variable]);
            term.anchor = value;
            if term.lower < value && value < term.upper {
                let piece = term.piece(value, true);
                if piece.lower < value && self.free.len() < MAX_FREE && !self.is_stopped() {
                    self.release(variable, piece, self.slope(variable, &piece), cost_size);
                }
            }
        }
        let last_step = self.steps + (BASE_STEPS + STEPS_PER_VARIABLE * self.movable.len()) as u64;
        while self.steps < last_step && self.free.len() < MAX_FREE && !self.is_stopped() {
            if !self.free.is_empty() {
                while self.step().is_some() && !self.is_stopped() {}
                self.multiply_for(true);
                self.price();
            }
            if self.is_stopped()
                || !self.free.iter().all(|free| self.point[free.variable].abs() < UNBOUNDED_VALUE)
            {
                return false;
            }
            let mut entering = self.entering(LEAST_SLOPE * cost_size);
            if entering.is_none() && self.working.is_some() {
                self.widen(LEAST_SLOPE * cost_size);
                entering = self.entering(LEAST_SLOPE * cost_size);
            }
            let Some((variable, piece)) = entering else { return true };
            self.release(variable, piece, self.slope(variable, &piece), cost_size);
        }
        false
    }

    /// Between solves, empties a working set that has grown large.
    pub fn trim(&mut self) {
        self.working.iter_mut().for_each(WorkingSet::trim);
    }

    pub fn is_free(&self, variable: usize) -> bool {
        self.is_free[variable]
    }
}
