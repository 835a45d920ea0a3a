//! Writes a random problem as a model, in one of many equivalent formulations that users write (a spelling).

use rand::Rng;
use rand::seq::SliceRandom;

use super::Random;
use super::draw::{Curve, Draw, Linear, Term, Use};
use crate::{Affine, Column, Cone, Model, Sense};

const INFINITY: f64 = f64::INFINITY;

/// How a column gets its value from the problem's variables and the columns before it.
enum Source {
    Variable { index: usize, factor: f64, shift: f64 },
    Form(Affine),
    Head { term: usize, factor: f64 },
}

pub struct Spelling {
    pub model: Model,
    /// The model's objective is this times the problem's.
    pub factor: f64,
    sources: Vec<Source>,
    variables: Vec<Affine>,
    rows: Vec<(f64, Affine, f64)>,
}

fn magnitude(random: &mut Random, decades: f64) -> f64 {
    if random.random_bool(0.5) { 1.0 } else { 10.0_f64.powf(random.random_range(-decades..decades)) }
}

impl Spelling {
    pub fn new(draw: &Draw, random: &mut Random) -> Self {
        let factor = magnitude(random, 3.0) * if random.random_bool(0.3) { -1.0 } else { 1.0 };
        let mut this =
            Self { model: Model::default(), factor, sources: vec![], variables: vec![], rows: vec![] };
        (0..draw.width()).for_each(|index| this.add_variable(draw, index, random));
        for (lower, form, upper) in &draw.rows {
            let scale = [1.0, 0.25, 1024.0][random.random_range(0..3)];
            this.rows.push((lower * scale, this.form(form).scaled(scale), upper * scale));
        }
        let mut objective = this.form(&draw.objective);
        for (index, term) in draw.terms.iter().enumerate() {
            objective = objective.plus(1.0, &this.add_term(index, term, random));
        }
        if random.random_bool(0.2) {
            let epigraph =
                this.add(Column::continuous(0.0, -INFINITY, INFINITY), Source::Form(objective.clone()));
            this.rows.push((
                0.0,
                epigraph.plus(-1.0, &objective),
                if random.random_bool(0.5) { 0.0 } else { INFINITY },
            ));
            objective = epigraph;
        }
        this.model.set_cost_form(&objective.scaled(factor));
        this.model.sense = if factor > 0.0 { Sense::Minimize } else { Sense::Maximize };
        this.rows.shuffle(random);
        for (lower, form, upper) in std::mem::take(&mut this.rows) {
            this.model.add_row(lower, form, upper).unwrap();
        }
        this
    }

    /// Maps a point of the problem to the model's columns. Columns that bound a cone in the objective are made larger
    /// than necessary by `excess`.
    pub fn embed(&self, draw: &Draw, point: &[f64], excess: f64) -> Vec<f64> {
        let mut values = Vec::new();
        for source in &self.sources {
            values.push(match *source {
                Source::Variable { index, factor, shift } => factor * point[index] + shift,
                Source::Form(ref form) => form.value(&values),
                Source::Head { term, factor } => {
                    let body = draw.terms[term].body(point);
                    factor
                        * (excess
                            + if let Use::Ratio { w, .. } = &draw.terms[term].role {
                                body / w.at(point)
                            } else {
                                body.sqrt()
                            })
                }
            });
        }
        values
    }

    fn add(&mut self, column: Column, source: Source) -> Affine {
        self.sources.push(source);
        Affine::column(self.model.add_column(column).unwrap())
    }

    fn add_variable(&mut self, draw: &Draw, index: usize, random: &mut Random) {
        // A function other than the square root accepts only unscaled, unshifted binaries.
        let is_plain = draw.terms.iter().any(|term| term.curve != Curve::Root);
        let (integer, (lower, upper), (factor, shift)) = match draw.tops.get(index) {
            Some(&top) if is_plain => (true, (0.0, f64::from(top)), (1.0, 0.0)),
            Some(&top) => (
                true,
                (0.0, f64::from(top)),
                [(1.0, 0.0), (1.0, 0.0), (1.0, 0.0), (-1.0, 1.0), (1.0, 4.0)][random.random_range(0..5)],
            ),
            None => (false, draw.ranges[index - draw.tops.len()], (magnitude(random, 3.0), 0.0)),
        };
        let ends = (factor * lower + shift, factor * upper + shift);
        let (lower, upper, as_row) =
            (ends.0.min(ends.1), ends.0.max(ends.1), random.random_bool(0.25) && !is_plain);
        let column =
            Column { integer, ..Column::continuous(0.0, lower, if as_row { INFINITY } else { upper }) };
        let column = self.add(column, Source::Variable { index, factor, shift });
        self.rows.extend(as_row.then(|| (-INFINITY, column.scaled(2.0), 2.0 * upper)));
        self.variables.push(Affine::constant(-shift / factor).plus(1.0 / factor, &column));
    }

    fn form(&self, linear: &Linear) -> Affine {
        linear
            .slopes
            .iter()
            .zip(&self.variables)
            .fold(Affine::constant(linear.constant), |sum, (&slope, form)| sum.plus(slope, form))
    }

    /// Returns `form`, or at random a new column that rows tie to it. With `loose` at 1 or −1, the tie may be only
    /// `column ≥ form` or `column ≤ form`.
    fn copy(&mut self, form: Affine, loose: Option<f64>, random: &mut Random) -> Affine {
        if random.random_bool(0.7) {
            return form;
        }
        let scale = magnitude(random, 2.0);
        let copy = self
            .add(Column::continuous(0.0, -INFINITY, INFINITY), Source::Form(form.scaled(scale)))
            .scaled(1.0 / scale);
        let difference = copy.plus(-1.0, &form);
        match (random.random_range(0..3), loose) {
            (0, Some(side)) => {
                self.rows.push((0.0, difference.scaled(side), INFINITY));
                return copy;
            }
            (1, _) => self
                .rows
                .extend([(0.0, difference.clone(), INFINITY), (0.0, difference.scaled(-2.0), INFINITY)]),
            _ => self.rows.push((0.0, difference, 0.0)),
        }
        self.copy(copy, None, random)
    }

    /// Adds a cone, and returns its part of the objective.
    fn add_term(&mut self, index: usize, term: &Term, random: &mut Random) -> Affine {
        let scale = magnitude(random, 4.0);
        let (mut linear, mut squares) = (Affine::default(), Vec::new());
        let is_root = term.curve == Curve::Root;
        match random.random_bool(0.5) {
            _ if !is_root => {}
            true => linear.constant = term.sigma * scale * scale,
            false => squares.push(Affine::constant(term.sigma.sqrt() * scale)),
        }
        for &(variable, weight, flip) in term.weights.iter().filter(|_| is_root) {
            let own = &self.variables[variable];
            let literal = if flip { Affine::constant(1.0).plus(-1.0, own) } else { own.clone() };
            if self.model.bounds_of(own.terms[0].0) == (0.0, 1.0) && random.random_bool(0.4) {
                linear = linear.plus(weight * scale * scale, &literal);
            } else {
                squares.push(self.copy(literal.scaled(weight.sqrt() * scale), Some(1.0), random));
            }
        }
        for square in &term.squares {
            squares.push(self.copy(self.form(square).scaled(scale), None, random));
        }
        let mut head = |this: &mut Self, cost: f64| {
            let (factor, lower) =
                (magnitude(random, 3.0), if random.random_bool(0.5) { 0.0 } else { -INFINITY });
            let z = this
                .add(Column::continuous(0.0, lower, INFINITY), Source::Head { term: index, factor })
                .scaled(1.0 / factor);
            (z.scaled(cost), z)
        };
        let (w, (cost, z)) = match &term.role {
            Use::Risk { cost } => (None, head(self, *cost)),
            Use::Ratio { cost, w } => (Some(self.form(w)), head(self, *cost)),
            Use::Chance { z } => (None, (Affine::default(), self.form(z))),
            Use::Product { w, z } => (Some(self.form(w)), (Affine::default(), self.form(z))),
        };
        let z = self.copy(z.scaled(scale), Some(-1.0), random);
        let mut cone =
            match (w.map(|w| self.copy(w.scaled(scale), Some(-1.0), random)), random.random_range(0..4)) {
                (None, 0) => {
                    let last = squares.pop().unwrap_or_default();
                    Cone::rotated(1.0, z.plus(-1.0, &last), z.plus(1.0, &last)).unwrap()
                }
                (None, _) => Cone::ordinary(z),
                (Some(w), 0) => {
                    squares.push(self.copy(w.plus(-1.0, &z).scaled(0.5), None, random));
                    Cone::ordinary(self.copy(w.plus(1.0, &z).scaled(0.5), None, random))
                }
                (Some(w), 1) => Cone::rotated(2.0, z.scaled(0.5), w).unwrap(),
                (Some(w), _) => Cone::rotated(4.0, w, z.scaled(0.25)).unwrap(),
            };
        squares.shuffle(random);
        squares.iter().for_each(|square| _ = cone.add_square(1.0, square).unwrap());
        cone.add_linear(&linear);
        set_curve(&mut cone, term, scale);
        self.model.add_cone(cone).unwrap();
        cost
    }
}

/// Gives the cone the term's function of the binaries. Assumes that the problem's variables are the model's first
/// columns.
fn set_curve(cone: &mut Cone, term: &Term, scale: f64) {
    let Term { curve, sigma, weights, .. } = term.clone();
    let columns: Vec<usize> = weights.iter().map(|weight| weight.0).collect();
    let signed = weights.iter().map(|&(column, weight, flip)| (column, if flip { -weight } else { weight }));
    let sum = Affine::new(signed, sigma + weights.iter().filter(|it| it.2).map(|it| it.1).sum::<f64>());
    let oracle = move |members: &[bool]| {
        let loads: Vec<f64> =
            weights.iter().zip(members).map(|(it, &member)| it.1 * f64::from(member != it.2)).collect();
        scale * curve.of_set(sigma, &loads)
    };
    match curve {
        Curve::Root => cone,
        // A larger factor would exceed the largest coefficient that a model accepts.
        Curve::Power(exponent) if scale.powf(1.0 / exponent) < 1e15 => {
            cone.add_linear(&sum.scaled(scale.powf(1.0 / exponent))).set_power(exponent).unwrap()
        }
        Curve::Power(_) | Curve::Logarithm => {
            cone.add_linear(&sum).set_concave(move |sum| scale * curve.of_sum(sum))
        }
        Curve::Largest => cone.set_submodular(&columns, oracle),
        Curve::Wave => cone.set_function(&columns, oracle),
    };
}
