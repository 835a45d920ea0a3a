//! The Lagrangian of a node at one point and one set of multipliers, and the bound that it proves.
//!
//! For multipliers of the right signs, the Lagrangian is at most the objective at every solution. Each remainder `x'R x`
//! lies above its tangent at the point, and with the tangents in its place the Lagrangian is a sum of one term for each
//! variable. The sum of their minima is a bound, whether or not the point and the multipliers are optimal.

use std::sync::Arc;

use super::active_set::{ActiveSet, ENTRIES_PER_WORK};
use super::program::{Form, Price, Program};
use super::term::{Term, clamped, minimiser};
use crate::cone::Bounds;
use crate::relax::range::Range;
use crate::relax::vector::{add_scaled, dot};
use crate::stop::Stop;
use crate::tolerance::{CANCELLATION, FAR_BOUND, SUBPROBLEM, is_inaccuracy};

/// Variables have a size near 1, so one without a minimum is put at this value.
const LARGEST_VALUE: f64 = 1e7;
/// A slope of up to this share of the typical cost, towards an infinite bound, is taken for inaccuracy, as in an LP.
const SLOPE_TOLERANCE: f64 = SUBPROBLEM;

#[derive(Debug, Clone)]
pub(super) struct Lagrangian {
    pub program: Arc<Program>,
    /// The point, and the Lagrangian's coefficients as of the last `weigh`.
    pub inner: ActiveSet,
    /// Positive at a constraint's upper side, and negative at its lower side.
    pub multipliers: Vec<f64>,
    pub ranges: Vec<Range>,
    /// The objective is lowered by this many times the program's denominator.
    pub level: f64,
    /// For each switched amount, its bounds at this node where its switch is 1.
    on_bounds: Vec<(f64, f64)>,
    /// The amounts whose switch is not fixed.
    pub open: Vec<u32>,
    /// The unfixed variables that are lone.
    lone: Vec<u32>,
    /// What `measure` found: the values of the switches, the bodies, the constraints and the objective.
    pub switches: Vec<f64>,
    pub bodies: Vec<f64>,
    pub values: Vec<f64>,
    pub objective: f64,
    /// By column of the model, for the integers that are not fixed.
    pub reduced_costs: Vec<f64>,
    /// The typical size of one variable's term.
    pub cost_size: f64,
    switch_costs: Vec<f64>,
    curvatures: Vec<f64>,
    scratch: Vec<f64>,
}

impl Form {
    #[inline(always)]
    pub(super) fn value(&self, point: &[f64], switches: &[f64]) -> f64 {
        self.constant + dot(&self.linear, point) + dot(&self.on_switches, switches)
    }
}

impl Lagrangian {
    pub fn new(program: Arc<Program>, stop: Stop) -> Self {
        let (amounts, count) = (program.switches.len(), program.constraints.len());
        let mut inner = ActiveSet::new(program.clone(), stop);
        for (term, constraint) in inner.terms[program.variables.len()..].iter_mut().zip(&program.constraints)
        {
            *term = Term::between(constraint.lower, constraint.upper);
        }
        Self {
            inner,
            multipliers: vec![0.0; count],
            ranges: program.ranges(),
            level: 0.0,
            on_bounds: vec![(0.0, 0.0); amounts],
            open: Vec::new(),
            lone: Vec::new(),
            switches: vec![0.0; amounts],
            bodies: vec![0.0; program.bodies.len()],
            values: vec![0.0; count],
            objective: 0.0,
            reduced_costs: vec![0.0; program.idle_point.len()],
            cost_size: program.cost_size,
            switch_costs: vec![0.0; amounts],
            curvatures: vec![0.0; program.variables.len()],
            scratch: Vec::new(),
            program,
        }
    }

    /// Copies the point, the multipliers and what was measured there. The other may have another part of the whole program.
    pub fn follow(&mut self, other: &Self) {
        self.inner.point.fill(0.0);
        self.inner.nonzeros.clear();
        self.switches.fill(0.0);
        let mut theirs = other.program.variables.iter().enumerate().peekable();
        for (index, variable) in self.program.variables.iter().enumerate() {
            while theirs.next_if(|it| it.1.origin < variable.origin).is_some() {}
            let Some((at, _)) = theirs.next_if(|it| it.1.origin == variable.origin) else { continue };
            let value = other.inner.point[at];
            self.inner.point[index] = value;
            self.inner.nonzeros.extend((value != 0.0).then_some((index as u32, value)));
            self.switches.get_mut(index).into_iter().for_each(|switch| *switch = other.switches[at]);
        }
        self.inner.point[self.program.variables.len()..]
            .copy_from_slice(&other.inner.point[other.program.variables.len()..]);
        self.multipliers.clone_from(&other.multipliers);
        self.bodies.clone_from(&other.bodies);
    }

    /// Takes a node's bounds, and moves the point into them. False if a variable has no value left.
    pub fn restrict(&mut self, bounds: Bounds) -> bool {
        let (program, inner) = (&*self.program, &mut self.inner);
        [&mut inner.unfixed, &mut inner.movable, &mut self.open, &mut self.lone]
            .into_iter()
            .for_each(Vec::clear);
        for (index, variable) in program.variables.iter().enumerate() {
            let (own_lower, own_upper) = bounds.of(variable.column);
            let (own_lower, own_upper) =
                (own_lower * variable.inverse_unit, own_upper * variable.inverse_unit);
            let mut lower = if own_lower > variable.lower { own_lower } else { variable.lower };
            let mut upper = if own_upper < variable.upper { own_upper } else { variable.upper };
            let mut is_open = false;
            if let Some(switch) = program.switches.get(index) {
                let fixed = switch.fixed_value(bounds);
                let may_be_on = fixed != Some(false) && lower <= upper;
                let may_be_off = fixed != Some(true) && own_lower <= 0.0 && own_upper >= 0.0;
                (self.on_bounds[index], self.switches[index]) = ((lower, upper), f64::from(may_be_on));
                self.reduced_costs[switch.column] = 0.0;
                (lower, upper) = match (may_be_on, may_be_off) {
                    (true, true) => (lower.min(0.0), upper.max(0.0)),
                    (true, false) => (lower, upper),
                    (false, true) => (0.0, 0.0),
                    (false, false) => return false,
                };
                is_open = may_be_on && may_be_off;
                self.open.extend(is_open.then_some(index as u32));
            }
            if lower > upper {
                return false;
            }
            let term = &mut inner.terms[index];
            (term.lower, term.upper, term.is_open, term.knees) = (lower, upper, is_open, [0.0; 2]);
            inner.point[index] = clamped(inner.point[index], lower, upper);
            if lower < upper {
                inner.unfixed.push(index as u32);
                if variable.is_lone && !is_open { &mut self.lone } else { &mut inner.movable }
                    .push(index as u32);
            }
        }
        let slacks = program.variables.len()..inner.terms.len();
        inner.movable.extend(
            slacks.filter(|&slack| inner.terms[slack].lower < inner.terms[slack].upper).map(|it| it as u32),
        );
        inner.work += 2.0 * program.variables.len() as f64;
        true
    }

    /// The line in `v` that stands for a body: its secant, or `v` itself if it has no root.
    #[inline(always)]
    pub fn secant(&self, body: usize) -> (f64, f64) {
        if self.program.bodies[body].root.is_some() { self.ranges[body].secant() } else { (1.0, 0.0) }
    }

    #[inline(always)]
    pub fn price(&self, body: usize) -> f64 {
        match self.program.bodies[body].price {
            Price::Cost(cost) => cost,
            Price::Multiplier(constraint) => self.multipliers[constraint],
        }
    }

    /// Computes the coefficients for the multipliers and the ranges, with the objective times `share`. Lone variables go
    /// to their minimum.
    #[inline(always)]
    pub fn weigh(&mut self, share: f64) {
        for (index, body) in self.program.bodies.iter().enumerate() {
            let share = if matches!(body.price, Price::Cost(_)) { share } else { 1.0 };
            self.inner.weights[index] = share * self.price(index) * self.secant(index).0;
        }
        let Self { program, inner, switch_costs, curvatures, multipliers, .. } = self;
        let (linear, on_slacks) = inner.linear.split_at_mut(program.variables.len());
        linear.fill(0.0);
        switch_costs.fill(0.0);
        add_scaled(linear, share, &program.objective.linear);
        add_scaled(switch_costs, share, &program.objective.on_switches);
        add_scaled(linear, -share * self.level, &program.denominator.linear);
        add_scaled(switch_costs, -share * self.level, &program.denominator.on_switches);
        for ((constraint, &multiplier), on_slack) in
            program.constraints.iter().zip(&*multipliers).zip(on_slacks)
        {
            add_scaled(linear, multiplier, &constraint.form.linear);
            add_scaled(switch_costs, multiplier, &constraint.form.on_switches);
            *on_slack = -multiplier;
        }
        self.cost_size = program.cost_size;
        for (body, &weight) in program.bodies.iter().zip(&inner.weights) {
            add_scaled(linear, weight, &body.form.linear);
            add_scaled(switch_costs, weight, &body.form.on_switches);
            self.cost_size += weight * body.size;
        }
        if self.cost_size <= 0.0 {
            self.cost_size = 1.0;
        }
        if program.bodies.iter().any(|body| !body.diagonal.is_empty()) {
            curvatures.fill(0.0);
            for (body, &weight) in program.bodies.iter().zip(&inner.weights) {
                add_scaled(curvatures, weight, &body.diagonal);
            }
            for (term, &curvature) in inner.terms.iter_mut().zip(&*curvatures) {
                term.curvature = curvature;
            }
        }
        for &amount in &self.open {
            let (term, (least, most)) = (&mut inner.terms[amount as usize], self.on_bounds[amount as usize]);
            term.switch_cost = switch_costs[amount as usize];
            term.place_knees(least, most);
        }
        for &variable in self.lone.iter().filter(|_| share > 0.0) {
            let term = &inner.terms[variable as usize];
            let best = minimiser(linear[variable as usize], term.curvature, term.lower, term.upper);
            inner.point[variable as usize] = clamped(best, -LARGEST_VALUE, LARGEST_VALUE);
        }
        inner.work += (linear.len() * (4 + 2 * (program.constraints.len() + 2 * program.bodies.len())))
            as f64
            / ENTRIES_PER_WORK
            + (6 * self.open.len() + 2 * self.lone.len()) as f64;
    }

    /// Evaluates the switches, the bodies, the constraints and the objective at the point of the last `multiply`.
    #[inline(always)]
    pub fn measure(&mut self) {
        let (program, inner, squares) = (&*self.program, &self.inner, &mut self.scratch);
        let point = &inner.point[..program.variables.len()];
        squares.clear();
        squares.extend(point.iter().map(|value| value * value));
        for amount in self.open.iter().map(|&amount| amount as usize) {
            let term = &inner.terms[amount];
            self.switches[amount] = term.switch_at(point[amount]);
            if self.switches[amount] > 0.0 {
                squares[amount] /= self.switches[amount];
            }
        }
        self.objective = program.objective.value(point, &self.switches);
        if self.level != 0.0 {
            self.objective -= self.level * program.denominator.value(point, &self.switches);
        }
        for (value, constraint) in self.values.iter_mut().zip(&program.constraints) {
            *value = constraint.form.value(point, &self.switches);
        }
        for (index, body) in program.bodies.iter().enumerate() {
            let own = body.form.value(point, &self.switches) + dot(&body.diagonal, &self.scratch);
            self.bodies[index] = own + inner.remainders[index];
            let (slope, intercept) = self.secant(index);
            match body.price {
                Price::Cost(cost) => self.objective += cost * (intercept + slope * self.bodies[index]),
                Price::Multiplier(row) => self.values[row] += intercept + slope * self.bodies[index],
            }
        }
    }

    /// By how much a constraint is past the side that its multiplier belongs to. Without a multiplier, by how much it is
    /// past either side.
    #[inline(always)]
    pub fn residual(&self, index: usize) -> f64 {
        self.values[index] - self.side(index)
    }

    #[inline(always)]
    pub fn side(&self, index: usize) -> f64 {
        let constraint = &self.program.constraints[index];
        match self.multipliers[index] {
            multiplier if multiplier > 0.0 => constraint.upper,
            multiplier if multiplier < 0.0 => constraint.lower,
            _ => clamped(self.values[index], constraint.lower, constraint.upper),
        }
    }

    /// The size of a constraint's coefficients.
    #[inline(always)]
    pub fn norm(&self, index: usize) -> f64 {
        let constraint = &self.program.constraints[index];
        let of_body =
            constraint.body.map_or(0.0, |body| self.secant(body).0 * self.program.bodies[body].size);
        Some(constraint.norm.max(of_body)).filter(|&norm| norm > 0.0).unwrap_or(1.0)
    }

    /// Whether a variable's slope may count as zero, as a reduced cost may in `dual_bound`.
    #[inline(never)]
    fn is_inaccuracy(&self, variable: usize, slope: f64, share: f64) -> bool {
        let Self { program, inner, multipliers, .. } = self;
        let in_rows = program
            .constraints
            .iter()
            .zip(multipliers)
            .map(|(row, it)| (it * row.form.linear[variable]).abs());
        // By Cauchy and Schwarz, this is the size of the terms of `R x`.
        let in_bodies = program.bodies.iter().enumerate().map(|(index, body)| {
            let product = (body.remainder.entry(variable, variable) * inner.remainders[index].abs()).sqrt();
            inner.weights[index] * (body.form.linear[variable].abs() + 2.0 * product)
        });
        let size = share * program.objective.linear[variable].abs() + in_rows.chain(in_bodies).sum::<f64>();
        is_inaccuracy(slope, size, SLOPE_TOLERANCE * self.cost_size)
    }

    /// The proven bound on the objective times `share`, and how far it is below the Lagrangian at the point. Needs `weigh`
    /// with that share, and `measure`. Writes the reduced costs.
    #[inline(always)]
    pub fn bound(&mut self, share: f64) -> (f64, f64) {
        self.inner.complete();
        let (program, inner) = (&*self.program, &self.inner);
        let (mut value, mut size) = (share * self.objective, self.cost_size);
        let mut constants = share
            * (self.objective.abs()
                + program.objective.constant.abs()
                + (self.level * program.denominator.constant).abs());
        for (index, multiplier) in self.multipliers.iter().enumerate() {
            value += multiplier * self.residual(index);
            size += multiplier.abs() * self.norm(index);
            constants +=
                multiplier.abs() * (self.side(index).abs() + program.constraints[index].form.constant.abs());
        }
        for (index, body) in program.bodies.iter().enumerate() {
            constants += inner.weights[index] * (body.form.constant.abs() + inner.remainders[index].abs());
        }
        inner.write_slopes(&mut self.scratch);
        let (mut loss, mut reach) = (0.0, 0.0);
        for index in inner.unfixed.iter().map(|&variable| variable as usize) {
            let (term, slope, here) = (&inner.terms[index], self.scratch[index], inner.point[index]);
            if term.is_open {
                continue;
            }
            let mut best = minimiser(slope, term.curvature, term.lower, term.upper);
            if best.abs() > FAR_BOUND && term.curvature == 0.0 && self.is_inaccuracy(index, slope, share) {
                best = here;
            }
            // Fixing counts a reduced cost from the bound, so one that is only noise must be zero.
            let is_at_bound =
                best == if slope + 2.0 * term.curvature * best > 0.0 { term.lower } else { term.upper };
            loss += (here - best) * (slope + term.curvature * (here + best));
            reach += best.abs();
            self.reduced_costs[program.variables[index].column] =
                if is_at_bound { slope + 2.0 * term.curvature * best } else { 0.0 };
        }
        self.open
            .iter()
            .for_each(|&amount| self.reduced_costs[program.switches[amount as usize].column] = 0.0);
        for index in self.open.iter().map(|&amount| amount as usize) {
            let (term, slope, here) = (&inner.terms[index], self.scratch[index], inner.point[index]);
            let ((least, most), switch) = (self.on_bounds[index], self.switches[index]);
            let mut best = minimiser(slope, term.curvature, least, most);
            if best.abs() > FAR_BOUND && term.curvature == 0.0 && self.is_inaccuracy(index, slope, share) {
                best = clamped(here, least, most);
            }
            let if_on = term.switch_cost + best * (slope + term.curvature * best);
            if switch > 0.0 {
                loss += term.switch_cost * switch + here * (slope + term.curvature * here / switch);
            }
            if if_on < 0.0 {
                (loss, reach) = (loss - if_on, reach + 1.0 + best.abs());
            }
            self.reduced_costs[program.switches[index].column] += if_on * program.switches[index].sign;
        }
        reach += inner.nonzeros.iter().fold(1.0, |sum, nonzero| sum + nonzero.1.abs());
        let bound = value - loss - CANCELLATION * (constants + size * reach + loss.abs());
        self.inner.work += (2 * self.inner.unfixed.len() + 4 * self.open.len()) as f64;
        if bound.is_finite() { (bound, loss) } else { (f64::NEG_INFINITY, f64::INFINITY) }
    }
}
