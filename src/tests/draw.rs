//! Small random problems as plain formulas, and their optimum by enumeration. Nothing here uses the library.

use rand::Rng;
use rand::seq::IndexedRandom;

use super::{Random, dot};

/// An affine function with dense coefficients: first those of the integer variables, then the continuous ones.
#[derive(Debug, Clone)]
pub struct Linear {
    pub slopes: Vec<f64>,
    pub constant: f64,
}

impl Linear {
    pub fn at(&self, point: &[f64]) -> f64 {
        self.constant + dot(&self.slopes, point)
    }
}

/// How a term's `body = σ + Σ weight · literal + Σ square²` enters the objective or a constraint.
#[derive(Debug, Clone)]
pub enum Use {
    /// The objective gets `cost · √body`.
    Risk { cost: f64 },
    /// The objective gets `cost · body / w`, with `w > 0`.
    Ratio { cost: f64, w: Linear },
    /// `√body ≤ z`.
    Chance { z: Linear },
    /// `body ≤ w z`, with `w ≥ 0`.
    Product { w: Linear, z: Linear },
}

/// The function that is applied to the binaries: the square root of `σ + Σ weight · literal`, or a replacement.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Curve {
    Root,
    Power(f64),
    Logarithm,
    /// `σ`, plus the largest weight of a literal at 1, plus 1 if some literals are 1 and others 0. This is submodular
    /// but not monotone.
    Largest,
    /// `1 + sin(sum)`, which is not submodular.
    Wave,
}

impl Curve {
    pub fn of_sum(self, sum: f64) -> f64 {
        match self {
            Self::Power(exponent) => sum.powf(exponent),
            Self::Logarithm => sum.ln_1p(),
            Self::Wave => 1.0 + sum.sin(),
            _ => sum.sqrt(),
        }
    }

    pub fn of_set(self, sigma: f64, loads: &[f64]) -> f64 {
        match self {
            Self::Largest => {
                let is_mixed = loads.contains(&0.0) && loads.iter().any(|&load| load > 0.0);
                sigma + loads.iter().copied().fold(0.0, f64::max) + f64::from(is_mixed)
            }
            _ => self.of_sum(sigma + loads.iter().sum::<f64>()),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Term {
    pub curve: Curve,
    pub sigma: f64,
    /// The binary, its weight, and whether it is complemented.
    pub weights: Vec<(usize, f64, bool)>,
    pub squares: Vec<Linear>,
    pub role: Use,
}

impl Term {
    pub fn body(&self, point: &[f64]) -> f64 {
        let load = self
            .weights
            .iter()
            .map(|&(index, weight, flip)| weight * if flip { 1.0 - point[index] } else { point[index] });
        let root = match self.curve {
            Curve::Largest => self.curve.of_set(self.sigma, &load.collect::<Vec<_>>()),
            curve => curve.of_sum(self.sigma + load.sum::<f64>()),
        };
        root * root + self.squares.iter().map(|square| square.at(point).powi(2)).sum::<f64>()
    }
}

#[derive(Debug, Clone)]
pub struct Draw {
    /// The upper bound of each integer variable. The lower bounds are 0.
    pub tops: Vec<u32>,
    pub ranges: Vec<(f64, f64)>,
    pub objective: Linear,
    /// Linear rows `(lower, expression, upper)` in the integer variables only.
    pub rows: Vec<(f64, Linear, f64)>,
    pub terms: Vec<Term>,
}

impl Draw {
    pub fn new(random: &mut Random) -> Self {
        let mut tops = vec![1; random.random_range(2..=7)];
        if random.random_bool(0.2) {
            tops[0] = 3;
        }
        let range = |random: &mut Random| match random.random_range(0..3) {
            0 => (0.0, 1.0),
            1 => (-random.random_range(0.2..2.0), random.random_range(0.2..2.0)),
            _ => (random.random_range(-3.0..-1.0), random.random_range(-0.9..0.0)),
        };
        let ranges = (0..[0, 0, 1, 2][random.random_range(0..4)]).map(|_| range(random)).collect();
        let mut draw = Self {
            tops,
            ranges,
            objective: Linear { slopes: vec![], constant: 0.0 },
            rows: vec![],
            terms: vec![],
        };
        draw.objective = draw.linear(random, 1.0, -2.5..1.0, true);
        draw.objective.constant = random.random_range(-1.0..1.0);
        if random.random_bool(0.2) {
            draw.objective.slopes.iter_mut().for_each(|slope| *slope = (*slope * 3.0).round());
        }
        draw.rows = (0..random.random_range(0..=3)).map(|_| draw.row(random)).collect();
        draw.terms = (0..random.random_range(1..=3)).map(|_| draw.term(random)).collect();
        draw
    }

    /// A random problem that sometimes has other functions in place of the square root.
    fn with_curves(random: &mut Random) -> Self {
        let mut draw = Self::new(random);
        if random.random_bool(0.25) {
            let power = Curve::Power(random.random_range(0.2..1.0));
            let curves = [power, Curve::Power(0.25), Curve::Logarithm, Curve::Largest, Curve::Wave];
            draw.terms.iter_mut().for_each(|term| term.curve = curves[random.random_range(0..5)]);
            // `Curve::Largest` is not submodular with complemented binaries, so remove the complements.
            draw.terms
                .iter_mut()
                .filter(|term| term.curve == Curve::Largest)
                .flat_map(|term| &mut term.weights)
                .for_each(|it| it.2 = false);
        }
        draw
    }

    /// A problem in which each binary at 1 requires `weight / w ≤ z − mean`, for two shared continuous `w` and `z`.
    fn with_shared_heads(random: &mut Random) -> Self {
        let mut draw = Self::new(random);
        let count = draw.tops.len();
        (draw.tops, draw.ranges) = (vec![1; count], vec![(0.3, 3.0), (0.0, 4.0)]);
        draw.objective = draw.linear(random, 1.0, -2.5..0.0, false);
        draw.objective.slopes[count..].iter_mut().for_each(|slope| *slope = random.random_range(0.3..2.0));
        draw.rows = vec![draw.row(random)];
        let unit = |index: usize| Linear {
            slopes: (0..count + 2).map(|own| f64::from(own == index)).collect(),
            constant: 0.0,
        };
        let switch = |index: usize| {
            let mut z = unit(count + 1);
            z.slopes[index] = -random.random_range(0.0..2.0);
            let weights = vec![(index, random.random_range(0.1..3.0), false)];
            Term {
                curve: Curve::Root,
                sigma: 0.0,
                weights,
                squares: vec![],
                role: Use::Product { w: unit(count), z },
            }
        };
        draw.terms = (0..count).map(switch).collect();
        draw
    }

    /// A problem with fixed and repeated variables, empty cones, right sides that can be zero, and conic constraints
    /// that barely hold or barely fail.
    fn degenerate(random: &mut Random) -> Self {
        let mut draw = Self::new(random);
        let count = draw.tops.len();
        draw.tops.iter_mut().filter(|_| random.random_bool(0.1)).for_each(|top| *top = 0);
        draw.ranges.iter_mut().filter(|_| random.random_bool(0.2)).for_each(|range| range.0 = range.1);
        let choices = draw.choices();
        for index in 0..draw.terms.len() {
            let vanishing = draw.linear(random, 0.4, 0.5..4.0, false);
            let term = &mut draw.terms[index];
            term.weights.retain(|weight| draw.tops[weight.0] == 1);
            match random.random_range(0..6) {
                0 => term.weights.extend(term.weights.clone()),
                1 => term.squares.extend(term.squares.clone()),
                2 => (term.weights, term.squares) = Default::default(),
                3 => term.squares.clear(),
                _ => {}
            }
            term.sigma *= f64::from(random.random_bool(0.2));
            let is_discrete =
                term.squares.iter().all(|it| it.slopes[count..].iter().all(|&slope| slope == 0.0));
            let reached = choices.choose(random).filter(|_| is_discrete).map(|point| term.body(point).sqrt());
            match (random.random_range(0..4), reached) {
                (0, _) => term.role = Use::Chance { z: vanishing },
                (1, _) => {
                    let z = Linear {
                        slopes: vec![0.0; vanishing.slopes.len()],
                        constant: random.random_range(1.0..4.0),
                    };
                    term.role = Use::Product { w: vanishing, z };
                }
                (2, Some(reached)) => {
                    let constant = reached * [1.0 + 1e-12, 1.0 - 1e-4][random.random_range(0..2)];
                    term.role =
                        Use::Chance { z: Linear { slopes: vec![0.0; vanishing.slopes.len()], constant } };
                }
                _ => {}
            }
        }
        draw
    }

    /// A random problem from one of the generators above.
    pub fn any(random: &mut Random) -> Self {
        match random.random_range(0..100) {
            0..6 => Self::with_shared_heads(random),
            6..26 => Self::degenerate(random),
            _ => Self::with_curves(random),
        }
    }

    pub fn width(&self) -> usize {
        self.tops.len() + self.ranges.len()
    }

    fn linear(
        &self,
        random: &mut Random,
        density: f64,
        values: std::ops::Range<f64>,
        continuous: bool,
    ) -> Linear {
        let is_used = |index: usize, random: &mut Random| {
            (continuous || index < self.tops.len()) && random.random_bool(density)
        };
        let slopes = (0..self.width())
            .map(|index| if is_used(index, random) { random.random_range(values.clone()) } else { 0.0 });
        Linear { slopes: slopes.collect(), constant: 0.0 }
    }

    fn row(&self, random: &mut Random) -> (f64, Linear, f64) {
        let mut form = self.linear(random, 0.8, 0.5..4.0, false);
        let kind = random.random_range(0..6);
        match kind {
            0..=2 => form.slopes.iter_mut().for_each(|slope| *slope = f64::from(*slope != 0.0)),
            3 => form.slopes.iter_mut().for_each(|slope| *slope = slope.round()),
            4 => form = self.linear(random, 0.8, -2.0..3.0, false),
            _ => {}
        }
        let side = random.random_range(0.2..0.8) * form.slopes.iter().sum::<f64>();
        match kind {
            0 if random.random_bool(0.4) => (side.round(), form, side.round()),
            1 => (f64::NEG_INFINITY, form, 1.0),
            0 | 2 | 3 => (f64::NEG_INFINITY, form, side.ceil()),
            _ if random.random_bool(0.3) => (side, form, f64::INFINITY),
            _ => (f64::NEG_INFINITY, form, side),
        }
    }

    fn term(&self, random: &mut Random) -> Term {
        let (count, density) = (self.tops.len(), [0.2, 0.7, 1.0][random.random_range(0..3)]);
        let (mut weights, mut squares) = (Vec::new(), Vec::new());
        for index in 0..self.width() {
            if index < count && self.tops[index] == 1 {
                let weight = (index, random.random_range(0.1..2.0_f64).powi(2), random.random_bool(0.15));
                weights.extend(random.random_bool(density).then_some(weight));
            } else if random.random_bool(0.8) {
                let mut slopes = vec![0.0; self.width()];
                slopes[index] = random.random_range(-2.0..2.0);
                squares.push(Linear {
                    slopes,
                    constant: if random.random_bool(0.2) { random.random_range(-1.0..1.0) } else { 0.0 },
                });
            }
        }
        for _ in 0..[0, 0, 0, 1, 2, count + 1][random.random_range(0..6)] {
            let continuous = random.random_bool(0.3);
            squares.push(self.linear(random, 0.9, -1.0..1.0, continuous));
        }
        let positive = |random: &mut Random| {
            let (density, continuous) =
                ([0.0, 0.8][usize::from(random.random_bool(0.8))], random.random_bool(0.3));
            let mut form = self.linear(random, density, 0.0..1.0, continuous);
            form.constant = random.random_range(0.2..2.0) + 3.0 * form.slopes[count..].iter().sum::<f64>();
            form
        };
        let cap = |random: &mut Random| {
            let (density, continuous) =
                ([0.0, 0.8][usize::from(random.random_bool(0.8))], random.random_bool(0.3));
            Linear {
                constant: random.random_range(2.0..6.0),
                ..self.linear(random, density, -1.0..0.3, continuous)
            }
        };
        let role = match random.random_range(0..6) {
            0 | 1 => Use::Risk { cost: random.random_range(0.3..2.5) },
            2 | 3 => Use::Ratio { cost: random.random_range(0.2..1.5), w: positive(random) },
            4 => Use::Chance { z: cap(random) },
            _ => Use::Product { w: positive(random), z: cap(random) },
        };
        Term {
            curve: Curve::Root,
            sigma: if random.random_bool(0.5) { random.random_range(0.0..2.0) } else { 0.0 },
            weights,
            squares,
            role,
        }
    }

    /// The objective, and the violation of the cones.
    pub fn evaluate(&self, point: &[f64]) -> (f64, f64) {
        self.terms.iter().fold((self.objective.at(point), 0.0), |(value, violation), term| {
            let body = term.body(point);
            match &term.role {
                Use::Risk { cost } => (value + cost * body.sqrt(), violation),
                Use::Ratio { cost, w } => (value + cost * body / w.at(point), violation),
                Use::Chance { z } => (value, violation + (body.sqrt() - z.at(point)).max(0.0)),
                Use::Product { w, .. } if w.at(point) == 0.0 => (value, violation + body.sqrt()),
                Use::Product { w, z } => (value, violation + (body / w.at(point) - z.at(point)).max(0.0)),
            }
        })
    }

    /// Every assignment of the integers that satisfies the rows, with the continuous variables at zero.
    pub fn choices(&self) -> Vec<Vec<f64>> {
        let mut points = vec![vec![0.0; self.width()]];
        for (index, &top) in self.tops.iter().enumerate() {
            let with = |point: &Vec<f64>, value: u32| {
                [&point[..index], &[f64::from(value)], &point[index + 1..]].concat()
            };
            points = points.iter().flat_map(|point| (0..=top).map(|value| with(point, value))).collect();
        }
        points.retain(|point| {
            self.rows.iter().all(|(lower, form, upper)| (*lower..=*upper).contains(&form.at(point)))
        });
        points
    }

    /// Feasible points, with the continuous variables at and between their bounds.
    pub fn samples(&self, random: &mut Random) -> Vec<Vec<f64>> {
        let mut points = Vec::new();
        for mut point in self.choices() {
            for _ in 0..3_usize.pow(self.ranges.len() as u32) {
                for (value, &(lower, upper)) in point[self.tops.len()..].iter_mut().zip(&self.ranges) {
                    *value = [lower, upper, random.random_range(lower..=upper)][random.random_range(0..3)];
                }
                points.extend((self.evaluate(&point).1 == 0.0).then(|| point.clone()));
            }
        }
        points
    }

    /// The least objective for the integers in `point`. Writes the best continuous values into `point`.
    pub fn best_with(&self, point: &mut [f64]) -> Option<f64> {
        self.minimise(point, 0);
        let (value, violation) = self.evaluate(point);
        (violation < 1e-9).then_some(value)
    }

    pub fn optimum(&self) -> Option<(f64, Vec<f64>)> {
        let solved =
            self.choices().into_iter().filter_map(|mut point| Some((self.best_with(&mut point)?, point)));
        solved.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Minimises the objective plus an exact penalty, which is convex, by nested golden-section searches: one for each
    /// continuous variable from `level` on.
    fn minimise(&self, point: &mut [f64], level: usize) -> f64 {
        let Some(&(mut low, mut high)) = self.ranges.get(level) else {
            let (value, violation) = self.evaluate(point);
            return value + 1e4 * violation;
        };
        let mut at = |value: f64| {
            point[self.tops.len() + level] = value;
            self.minimise(point, level + 1)
        };
        let ratio = (5.0_f64.sqrt() - 1.0) / 2.0;
        let mut inner =
            [high - ratio * (high - low), low + ratio * (high - low)].map(|place| (place, at(place)));
        for _ in 0..58 {
            if inner[0].1 < inner[1].1 {
                high = inner[1].0;
                let place = high - ratio * (high - low);
                inner = [(place, at(place)), inner[0]];
            } else {
                low = inner[0].0;
                let place = low + ratio * (high - low);
                inner = [inner[1], (place, at(place))];
            }
        }
        at(inner[usize::from(inner[1].1 < inner[0].1)].0)
    }
}
