//! A node's semidefinite relaxation, solved roughly by ADMM. Its multipliers propose how to split each cone's matrix.
//!
//! Each body `y'Q y` becomes `⟨Q, Y⟩` with a matrix `Y` of its own, where `[1 y'; y Y]` is semidefinite, `Yᵢⱼ ≥ 0` if
//! neither variable can be negative, and `yⱼ² ≤ Yⱼⱼ xⱼ` for the switch `xⱼ`. A step projects one copy of the unknowns onto
//! each of these sets, and then finds the cheapest point near the copies that satisfies the rows. Nothing here needs to be
//! exact, since `split.rs` proves whatever comes out.

use faer::Mat;

use super::lagrangian::Lagrangian;
use super::lift::{Lift, OVER_RELAXATION, STIFFNESS};
use super::program::{Form, Price, Program};
use super::projection::onto_triangle;
use crate::relax::vector::{add_scaled, dot};
use crate::stop::Stop;

/// The weight of the copy for the bounds, against 1 for the others. Most bounds do not bind, and then it only slows the steps.
const BOUNDS_WEIGHT: f64 = 0.3;
/// Each step passes this often over the rows, from the multipliers of the last.
const SWEEPS: usize = 3;
/// A cone's multiplier keeps at least this share in one pass, since its effect on `Y` is only linearised.
const LEAST_KEPT_SHARE: f64 = 0.7;
/// Scaled values are below 1, so a bound beyond this never binds.
const FAR: f64 = 1e3;

/// Where ADMM stands. It works on scaled variables, in which the weighted bodies have one value on their diagonal, and a solution
/// has a length of about 1.
#[derive(Debug, Clone)]
pub(super) struct Iterate {
    /// The size of each variable's scaled unit. It is negative if the variable is never positive.
    scales: Vec<f64>,
    /// The scaled value of a typical amount that is on. A switch is multiplied by it.
    typical: f64,
    /// That value on the diagonal.
    cost: f64,
    /// The copy of each variable and its switch, before it is projected onto their bounds.
    pairs: Vec<[f64; 2]>,
    lifts: Vec<Lift>,
    multipliers: Vec<f64>,
}

/// The objective or a constraint, with the tangent in place of each root: `form + Σ weight · ⟨Q, Y⟩`.
struct Line {
    form: Form,
    weights: Vec<f64>,
}

impl Line {
    fn new(program: &Program, form: &Form, factors: impl Fn(usize) -> f64, tangents: &[(f64, f64)]) -> Self {
        let mut form = form.clone();
        form.on_switches.resize(form.linear.len(), 0.0);
        let weights: Vec<f64> = (0..tangents.len()).map(|body| factors(body) * tangents[body].0).collect();
        for (index, (body, &weight)) in program.bodies.iter().zip(&weights).enumerate() {
            form.constant += weight * body.form.constant + factors(index) * tangents[index].1;
            add_scaled(&mut form.linear, weight, &body.form.linear);
            add_scaled(&mut form.on_switches, weight, &body.form.on_switches);
        }
        Self { form, weights }
    }
}

impl Iterate {
    /// At the optimum of a QP, whose own split it has as its multipliers. None if no body has a price there.
    pub fn at(node: &Lagrangian, tangents: &[(f64, f64)]) -> Option<Self> {
        let (program, point) = (&*node.program, &node.inner.point[..node.program.variables.len()]);
        let weights: Vec<f64> = (0..tangents.len()).map(|body| node.price(body) * tangents[body].0).collect();
        let deviation = |index: usize| {
            program.bodies.iter().zip(&weights).map(|it| it.1 * it.0.square_of(index)).sum::<f64>().sqrt()
        };
        let sizes: Vec<f64> = (0..point.len())
            .map(|index| deviation(index) * point[index].abs())
            .filter(|&it| it > 0.0)
            .collect();
        // A solution has fewer variables on than the relaxation, and so larger ones.
        let count = (sizes.len() as f64).min(program.most_on()).max(1.0);
        let cost = dot(&sizes, &sizes).max(sizes.iter().sum::<f64>().powi(2) / count);
        let typical = cost.is_normal().then(|| count.sqrt().recip())?;
        let scale = |index: usize| {
            let size = Some(cost.sqrt() / deviation(index)).filter(|it| it.is_finite());
            size.unwrap_or(1.0 / typical) * if program.variables[index].upper <= 0.0 { -1.0 } else { 1.0 }
        };
        let scales: Vec<f64> = (0..point.len()).map(scale).collect();
        // Without a diagonal, the QP's switches are far smaller than they will be.
        let switch = |index: usize| {
            (typical * node.switches.get(index).unwrap_or(&1.0))
                .max(point[index] / scales[index])
                .min(typical)
        };
        let pairs: Vec<_> =
            (0..point.len()).map(|index| [point[index] / scales[index], switch(index)]).collect();
        let lift = |(body, weight)| Lift::at(body, weight / cost, &scales, &pairs, typical);
        let lifts = program.bodies.iter().zip(weights).map(lift).collect();
        Some(Self { scales, typical, cost, pairs, lifts, multipliers: node.multipliers.clone() })
    }

    /// The same for only these variables.
    pub fn narrowed(&self, kept: &[usize]) -> Self {
        Self {
            scales: kept.iter().map(|&index| self.scales[index]).collect(),
            pairs: kept.iter().map(|&index| self.pairs[index]).collect(),
            lifts: self.lifts.iter().map(|lift| lift.narrowed(kept)).collect(),
            multipliers: self.multipliers.clone(),
            ..*self
        }
    }

    pub fn bytes(&self) -> usize {
        self.lifts.iter().map(Lift::bytes).sum()
    }

    /// Takes steps on a program whose variables are `open` if their switch is not fixed. Returns, for each body that has a price,
    /// the proposal for its semidefinite part among the variables of its remainder. None if the steps break down or `stop` is due.
    pub fn advance(
        &mut self,
        (program, open): (&Program, &[bool]),
        tangents: &[(f64, f64)],
        steps: usize,
        stop: &Stop,
    ) -> Option<Vec<Option<Mat<f64>>>> {
        let cost = |body: usize| if let Price::Cost(cost) = program.bodies[body].price { cost } else { 0.0 };
        let mut lines = vec![Line::new(program, &program.objective, cost, tangents)];
        lines.extend(program.constraints.iter().map(|constraint| {
            Line::new(program, &constraint.form, |body| f64::from(constraint.body == Some(body)), tangents)
        }));
        let bodies = self.lifts.iter().zip(&program.bodies);
        let mut stages: Vec<_> = bodies.map(|(lift, body)| lift.stage(program, body, &self.scales)).collect();
        let mut weights = Vec::new();
        for _ in 0..steps {
            (!stop.is_due()).then_some(())?;
            let nearest: Vec<_> =
                (0..open.len()).map(|index| self.within_bounds(program, open, index)).collect();
            let mut masses = vec![[BOUNDS_WEIGHT; 2]; open.len()];
            let reflected = |(near, pair): (&[f64; 2], &[f64; 2])| {
                [0, 1].map(|side| BOUNDS_WEIGHT * (2.0 * near[side] - pair[side]))
            };
            let mut pulls: Vec<_> = nearest.iter().zip(&self.pairs).map(reflected).collect();
            for (lift, stage) in self.lifts.iter().zip(&mut stages) {
                lift.project(stage, self.typical)?;
                lift.pull(stage, &mut pulls, &mut masses);
            }
            weights = self.weights(&lines);
            let bodies = self.lifts.iter().zip(&stages).zip(&weights);
            let values = bodies.map(|((lift, stage), &weight)| lift.value(stage, weight, self.cost));
            let point = self.cheapest(program, &lines, (&pulls, &masses), values.collect());
            weights = self.weights(&lines);
            for ((lift, stage), weight) in self.lifts.iter_mut().zip(&stages).zip(&weights) {
                lift.follow(stage, &point, weight / self.cost, self.typical);
            }
            for ((pair, new), near) in self.pairs.iter_mut().zip(&point).zip(&nearest) {
                *pair = [0, 1].map(|side| pair[side] + OVER_RELAXATION * (new[side] - near[side]));
            }
        }
        let bodies = self.lifts.iter().zip(&stages).zip(weights);
        Some(
            bodies
                .map(|((lift, stage), weight)| lift.proposal(stage, weight / self.cost, &self.scales))
                .collect(),
        )
    }

    fn within_bounds(&self, program: &Program, open: &[bool], index: usize) -> [f64; 2] {
        let variable = program.variables[index];
        let [a, b] = [variable.lower, variable.upper].map(|it| (it / self.scales[index]).clamp(-FAR, FAR));
        match open[index] {
            true => onto_triangle(self.pairs[index], [a.min(b), a.max(b)], self.typical),
            false => [self.pairs[index][0].max(a.min(b)).min(a.max(b)), self.typical],
        }
    }

    /// What a unit of each body costs.
    fn weights(&self, lines: &[Line]) -> Vec<f64> {
        let mut weights = lines[0].weights.clone();
        lines[1..]
            .iter()
            .zip(&self.multipliers)
            .for_each(|it| add_scaled(&mut weights, *it.1, &it.0.weights));
        weights
    }

    /// The scaled variables and switches that are cheapest near the copies, by coordinate ascent on the rows' multipliers.
    /// `bodies` has each `⟨Q, Y⟩`, and how fast it falls with its weight.
    fn cheapest(
        &mut self,
        program: &Program,
        lines: &[Line],
        (pulls, masses): (&[[f64; 2]], &[[f64; 2]]),
        mut bodies: Vec<(f64, f64)>,
    ) -> Vec<[f64; 2]> {
        let unit = |index: usize, side: usize| [self.scales[index], 1.0 / self.typical][side];
        let by_side = |entry: &dyn Fn(usize, usize) -> f64| {
            [0, 1].map(|side| (0..pulls.len()).map(|index| entry(index, side)).collect::<Vec<_>>())
        };
        let mut point = by_side(&|index, side| unit(index, side) * pulls[index][side] / masses[index][side]);
        let rates =
            by_side(&|index, side| unit(index, side).powi(2) / (STIFFNESS * self.cost * masses[index][side]));
        let charge = |point: &mut [Vec<f64>; 2], price: f64, form: &Form| {
            for ((values, rates), slopes) in
                point.iter_mut().zip(&rates).zip([&form.linear, &form.on_switches])
            {
                values
                    .iter_mut()
                    .zip(rates)
                    .zip(slopes)
                    .for_each(|((it, rate), slope)| *it -= price * rate * slope);
            }
        };
        let prices = std::iter::once(&1.0).chain(&self.multipliers);
        lines.iter().zip(prices).for_each(|(line, &price)| charge(&mut point, price, &line.form));
        for row in (0..SWEEPS).flat_map(|_| 0..program.constraints.len()) {
            let (Line { form, weights }, constraint) = (&lines[row + 1], &program.constraints[row]);
            let slopes = form.linear.iter().chain(&form.on_switches);
            let mut rate: f64 =
                slopes.zip(rates.iter().flatten()).map(|(slope, rate)| rate * slope * slope).sum();
            let (mut value, old) = (form.value(&point[0], &point[1]), self.multipliers[row]);
            for (weight, (body, fall)) in weights.iter().zip(&bodies) {
                (value, rate) = (value + weight * body, rate + weight * weight * fall);
            }
            let unpriced = value + old * rate;
            let new = if rate > 0.0 {
                (unpriced - unpriced.max(constraint.lower).min(constraint.upper)) / rate
            } else {
                0.0
            };
            self.multipliers[row] =
                if constraint.body.is_some() { new.max(LEAST_KEPT_SHARE * old) } else { new };
            let change = self.multipliers[row] - old;
            charge(&mut point, change, form);
            bodies.iter_mut().zip(weights).for_each(|(body, weight)| body.0 -= change * weight * body.1);
        }
        (0..pulls.len()).map(|index| [0, 1].map(|side| point[side][index] / unit(index, side))).collect()
    }
}
