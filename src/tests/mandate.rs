//! Draws portfolios whose assets are blocks of many kinds, and writes them with plain or with bad numbers.

use rand::Rng;

use super::{Random, options};
use crate::{Affine, Capabilities, Column, Completion, Cone, Handler, Model, Sense};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// Nothing, or at least a buy-in. Its turnover is an absolute value.
    Name,
    /// A purchase and a sale, each with its binary and a least size.
    Trade,
    /// It keeps its holding unless its binary is 1.
    Hold,
    /// A second binary allows a large weight, and the large ones share a limit.
    Large,
    /// Several lots to sell, each at its own tax, and no purchase with a sale.
    Taxed,
    /// A whole number of lots, whose distance from the holding is turnover.
    Lots,
    /// Two weights with one binary.
    Group,
    /// A trade costs a power of its size.
    Impact,
    /// Near misses: its binary needs the last asset's, and its weight is limited by a column that all share.
    Chained,
}

pub const KINDS: [Kind; 9] = [
    Kind::Name,
    Kind::Trade,
    Kind::Hold,
    Kind::Large,
    Kind::Taxed,
    Kind::Lots,
    Kind::Group,
    Kind::Impact,
    Kind::Chained,
];

#[derive(Debug, Clone)]
pub struct Mandate {
    kinds: Vec<Kind>,
    /// Draws the same numbers for each spelling.
    numbers: Random,
    /// Whether the risk is a deviation and not a variance, and whether it is limited and not priced.
    is_deviation: bool,
    is_limit: bool,
    is_small: bool,
}

/// A model whose objective is `factor` times the plain one.
pub struct Written {
    pub model: Model,
    pub factor: f64,
}

struct Writer<'a> {
    model: Model,
    numbers: Random,
    wild: Option<&'a mut Random>,
    objective: Affine,
    count: Affine,
    turnover: Affine,
    large: Affine,
    last_switch: Option<Affine>,
    shared: Option<Affine>,
}

impl Writer<'_> {
    fn number(&mut self, low: f64, high: f64) -> f64 {
        self.numbers.random_range(low..high)
    }

    /// A power of ten, or 1 in the plain spelling.
    fn odd(&mut self, low: f64, high: f64) -> f64 {
        self.wild.as_mut().map_or(1.0, |random| 10_f64.powf(random.random_range(low..high)))
    }

    fn amount(&mut self, lower: f64, upper: f64) -> Affine {
        let (unit, loose) =
            (self.odd(-4.0, 4.0), if self.odd(-1.0, 1.0) > 1.0 { 1e8 } else { f64::INFINITY });
        let column = Column::continuous(0.0, lower.max(-loose) / unit, upper.min(loose) / unit);
        Affine::term(self.model.add_column(column).unwrap(), unit)
    }

    fn switch(&mut self) -> Affine {
        let column = Affine::column(self.model.add_column(Column::binary(0.0)).unwrap());
        if self.odd(-1.0, 0.5) > 1.0 { Affine::constant(1.0).plus(-1.0, &column) } else { column }
    }

    fn counted_switch(&mut self) -> Affine {
        let (switch, charge) = (self.switch(), self.number(-0.1, 0.2).max(0.0));
        (self.count, self.objective) = (self.count.plus(1.0, &switch), self.objective.plus(charge, &switch));
        switch
    }

    fn at_most(&mut self, form: &Affine, limit: &Affine) {
        let factor = self.odd(-3.0, 3.0);
        self.model.add_row(f64::NEG_INFINITY, form.plus(-1.0, limit).scaled(factor), 0.0).unwrap();
    }

    /// An amount of at most 3 that is zero without the switch, and at least `least` with it.
    fn switched(&mut self, switch: &Affine, least: f64) -> Affine {
        let (amount, big) = (self.amount(0.0, 3.0), 3.0 * self.odd(-3.0, 7.0).max(1.0));
        self.at_most(&amount, &switch.scaled(big));
        self.at_most(&switch.scaled(least), &amount);
        amount
    }

    fn distance(&mut self, weight: &Affine, held: f64) -> Affine {
        let (size, trade) =
            (self.amount(f64::NEG_INFINITY, f64::INFINITY), weight.plus(-held, &Affine::constant(1.0)));
        [1.0, -1.0].into_iter().for_each(|sign| self.at_most(&trade.scaled(sign), &size));
        self.turnover = self.turnover.plus(1.0, &size);
        size
    }

    /// The weights of one block, which hold `held` at first.
    fn block(&mut self, kind: Kind, held: f64) -> Vec<Affine> {
        let (one, least) = (Affine::constant(1.0), self.number(-0.3, 0.8).max(0.0));
        match kind {
            Kind::Name | Kind::Impact | Kind::Large | Kind::Chained => {
                let switch = self.counted_switch();
                let weight = self.switched(&switch, least);
                self.add_rules(kind, &weight, switch, held);
                vec![weight]
            }
            Kind::Trade => {
                let switches = [self.counted_switch(), self.counted_switch()];
                self.at_most(&switches[0].plus(1.0, &switches[1]), &one);
                let [buy, sell] = switches.map(|switch| self.switched(&switch, least));
                self.at_most(&sell.plus(-1.0, &buy), &one.scaled(held));
                self.turnover = self.turnover.plus(1.0, &buy).plus(1.0, &sell);
                vec![one.scaled(held).plus(1.0, &buy).plus(-1.0, &sell)]
            }
            Kind::Hold => {
                let (switch, weight, big) =
                    (self.counted_switch(), self.amount(0.0, 3.0), 3.0 * self.odd(-3.0, 7.0).max(1.0));
                [1.0, -1.0].into_iter().for_each(|sign| {
                    self.at_most(&weight.plus(-held, &one).scaled(sign), &switch.scaled(big))
                });
                vec![weight]
            }
            Kind::Taxed => {
                let (switch, mut sold) = (self.switch(), Affine::default());
                for _ in 0..self.numbers.random_range(1..=5) {
                    let (lot, tax) = (self.amount(0.0, 0.4 * held), self.number(-0.5, 0.5));
                    (sold, self.objective) = (sold.plus(1.0, &lot), self.objective.plus(tax, &lot));
                }
                self.at_most(&sold, &one.plus(-1.0, &switch).scaled(held));
                vec![self.switched(&switch, 0.0).plus(held, &one).plus(-1.0, &sold)]
            }
            Kind::Lots => {
                let count = self.model.add_column(Column::integer(0.0, 0.0, 3.0)).unwrap();
                let weight = Affine::term(count, self.number(0.4, 1.0));
                if least > 0.0 {
                    self.distance(&weight, held);
                }
                vec![weight]
            }
            Kind::Group => {
                let switch = self.counted_switch();
                vec![self.switched(&switch, least), self.switched(&switch, 0.0)]
            }
        }
    }

    fn add_rules(&mut self, kind: Kind, weight: &Affine, switch: Affine, held: f64) {
        let one = Affine::constant(1.0);
        match kind {
            Kind::Large => {
                let (big, large) = (self.switch(), self.amount(0.0, f64::INFINITY));
                self.at_most(weight, &one.plus(2.0, &big));
                self.at_most(&weight.plus(-1.0, &one).plus(1.0, &big), &large);
                self.large = self.large.plus(1.0, &large);
            }
            Kind::Chained => {
                let shared = self.shared.clone().unwrap_or_else(|| self.amount(0.0, 3.0));
                self.at_most(weight, &shared);
                self.shared = Some(shared);
                self.last_switch
                    .replace(switch.clone())
                    .into_iter()
                    .for_each(|last| self.at_most(&switch, &last));
            }
            Kind::Impact => {
                let size = self.distance(weight, held);
                let [cost, rung] = [(); 2].map(|()| self.amount(f64::NEG_INFINITY, f64::INFINITY));
                // The powers 1.5 and 4.
                let cones = match self.numbers.random_bool(0.7) {
                    true => [(&size, &cost, &rung), (&rung, &size, &one)],
                    false => [(&size, &rung, &one), (&rung, &cost, &one)],
                };
                for (square, w, z) in cones {
                    let mut cone = Cone::rotated(1.0, w.clone(), z.clone()).unwrap();
                    cone.add_square(1.0, square).unwrap();
                    self.model.add_cone(cone).unwrap();
                }
                self.objective = self.objective.plus(0.2, &cost);
            }
            _ => _ = self.distance(weight, held),
        }
    }
}

impl Mandate {
    /// Few enough integers to try them all.
    pub fn small(random: &mut Random, kinds: &[Kind]) -> Self {
        let kinds =
            (0..random.random_range(2..=4)).map(|_| kinds[random.random_range(0..kinds.len())]).collect();
        let (is_deviation, is_limit) = (random.random_bool(0.4), random.random_bool(0.3));
        Self { kinds, is_deviation, is_limit, is_small: true, ..Self::large(random, Kind::Name, 0) }
    }

    pub fn large(random: &mut Random, kind: Kind, assets: usize) -> Self {
        let numbers = rand::SeedableRng::seed_from_u64(random.random());
        Self { kinds: vec![kind; assets], numbers, is_deviation: false, is_limit: false, is_small: false }
    }

    /// With a source of bad numbers, it has odd units, big Ms, loose bounds and a penalty.
    pub fn model(&self, wild: Option<&mut Random>) -> Written {
        let (model, objective, count, turnover, large, last_switch, shared) = Default::default();
        let numbers = self.numbers.clone();
        let mut writer =
            Writer { model, numbers, wild, objective, count, turnover, large, last_switch, shared };
        let (mut weights, mut total, size) = (Vec::new(), 0.0, self.kinds.len() as f64);
        for &kind in &self.kinds {
            let held = if self.is_small || writer.numbers.random_bool(0.3) {
                writer.number(-0.5, 2.0).max(0.0)
            } else {
                0.0
            };
            weights.extend(writer.block(kind, held));
            total += held;
        }
        let head = writer.amount(0.0, f64::INFINITY);
        let mut risk = match self.is_deviation {
            true => Cone::ordinary(head.clone()),
            false => Cone::rotated(1.0, Affine::constant(1.0), head.clone()).unwrap(),
        };
        let (mut factors, mut sum) = (vec![Affine::default(); 2], Affine::default());
        for weight in &weights {
            let (own, index, gain) =
                (writer.number(-0.1, 1.0), writer.number(-0.5, 1.0).max(0.0), writer.number(0.0, 2.0));
            let active = weight.plus(-index, &Affine::constant(1.0));
            risk.add_square(if self.is_small { own.max(0.0) } else { 0.3 + own }, &active).unwrap();
            factors
                .iter_mut()
                .for_each(|factor| *factor = factor.plus(writer.number(-1.0, 1.0) / size.sqrt(), &active));
            (sum, writer.objective) = (sum.plus(1.0, weight), writer.objective.plus(-gain, weight));
        }
        factors.iter().for_each(|factor| _ = risk.add_square(1.0, factor).unwrap());
        writer.model.add_cone(risk).unwrap();
        let limits =
            [writer.number(0.3, 0.9) * size, writer.number(0.4, 1.2) * size, writer.number(0.1, 0.6) * size];
        for (form, limit) in
            [writer.count.clone(), writer.turnover.clone(), writer.large.clone()].iter().zip(limits)
        {
            writer.at_most(form, &Affine::constant(if *form == writer.count { limit.ceil() } else { limit }));
        }
        let (slack, penalty) =
            (writer.amount(0.0, f64::INFINITY), [0.0, 0.0, 30.0, 1e3][writer.numbers.random_range(0..4)]);
        let room = if self.kinds.contains(&Kind::Lots) { 0.6 } else { 0.0 };
        let budget = if penalty > 0.0 { sum.plus(1.0, &slack) } else { sum };
        writer.model.add_row(total.max(1.0) - room, budget, total.max(1.0)).unwrap();
        let mut objective = writer.objective.plus(penalty, &slack).plus(0.05, &writer.turnover);
        objective = writer.shared.iter().fold(objective, |objective, shared| objective.plus(0.3, shared));
        let limit = Affine::constant(writer.number(0.5, 3.0));
        match self.is_limit {
            true => writer.at_most(&head, &limit),
            false => objective = objective.plus(1.0, &head),
        }
        let factor = writer.odd(-6.0, 6.0) * if writer.odd(-1.0, 1.0) > 1.0 { -1.0 } else { 1.0 };
        let mut model = writer.model;
        objective.terms.iter().for_each(|&(column, cost)| model.columns[column].cost = factor * cost);
        model
            .set_objective(
                if factor > 0.0 { Sense::Minimize } else { Sense::Maximize },
                factor * objective.constant,
            )
            .unwrap();
        Written { model, factor }
    }
}

impl Written {
    /// The best solution for each choice of the integers that has one, by the conic solver.
    pub fn solutions(&self) -> Vec<Vec<f64>> {
        let mut handler =
            Handler::new(&self.model, &options(&[("cuts", "none")]), Capabilities::NONE).unwrap();
        let mut points = vec![vec![0.0; self.model.columns.len()]];
        for (index, column) in self.model.columns.iter().enumerate().filter(|it| it.1.integer) {
            let with = |point: &Vec<f64>, value: u8| {
                [&point[..index], &[f64::from(value)], &point[index + 1..]].concat()
            };
            points = points
                .iter()
                .flat_map(|point| (0..=column.upper as u8).map(move |value| with(point, value)))
                .collect();
        }
        let solve = |point: Vec<f64>| match handler.complete(&point).unwrap() {
            Completion::Solution(solution) => Some(solution),
            _ => None,
        };
        points.into_iter().filter_map(solve).collect()
    }
}
