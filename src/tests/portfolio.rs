//! Small random portfolios whose amounts are switched in all the ways that people write, and their solutions by enumeration.

use rand::Rng;

use super::{Random, options};
use crate::{Affine, Capabilities, Column, Completion, Cone, Handler, Model, Sense};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Link {
    /// `least x ≤ y ≤ most x`.
    Switch,
    /// The same with the binary of the item before, and in one row with that item if both are long.
    Shared,
    /// `least x⁻ ≤ y ≤ most x⁺`.
    TwoBinaries,
    /// `y = y⁺ − y⁻`, each with a binary.
    Parts,
    /// No binary.
    Plain,
    /// `y ≤ most x + 0.05`, which is no switch.
    Leaky,
    /// `y ≤ most x`, which is none either if `y` may be negative.
    OneSided,
}

#[derive(Debug, Clone)]
struct Item {
    link: Link,
    least: f64,
    most: f64,
    cost: f64,
    charge: f64,
    own_risk: f64,
    is_complemented: bool,
    is_copied: bool,
    /// The column is the amount times this.
    scale: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Risk {
    VarianceCost,
    DeviationCost,
    VarianceLimit,
    DeviationLimit,
    /// The deviation is at most an affine function of the amounts.
    Shortfall,
}

#[derive(Debug, Clone)]
pub struct Portfolio {
    items: Vec<Item>,
    /// Each is a square: its coefficients, and last its constant.
    factors: Vec<Vec<f64>>,
    risk: Risk,
    /// The risk's cost or limit.
    level: f64,
    budget: Option<(f64, f64)>,
    held: Option<(f64, f64)>,
    objective_scale: f64,
    /// Whether each own risk is a cone `y² ≤ v x`.
    is_perspective: bool,
}

impl Portfolio {
    pub fn new(random: &mut Random, links: &[Link]) -> Self {
        let (count, is_hidden) = (random.random_range(2..=5), random.random_bool(0.4));
        let spread = [0.0, 0.0, 3.0][random.random_range(0..3)];
        let scale = |random: &mut Random| 10.0_f64.powf(spread * random.random_range(-1.0..1.0));
        let (has_charges, is_uniform) = (random.random_bool(0.5), random.random_bool(0.5));
        let item = |index: usize| {
            let link = if is_uniform { Link::Switch } else { links[random.random_range(0..links.len())] };
            let link = if index == 0 && link == Link::Shared { Link::Switch } else { link };
            let (near, far) = (random.random_range(0.05..0.3), random.random_range(0.4..1.5));
            let (least, most) = match (link, random.random_range(0..6)) {
                (Link::TwoBinaries | Link::Parts | Link::OneSided, _) | (_, 0) => (-near - 0.3, far),
                (Link::Leaky, _) | (_, 1..=3) => (0.0, far),
                (_, 4) => (near, far),
                _ => (-far, -near),
            };
            Item {
                link,
                least,
                most,
                cost: random.random_range(-1.5..0.5),
                charge: if has_charges { random.random_range(-0.05..0.3) } else { 0.0 },
                own_risk: if is_hidden || random.random_bool(0.1) {
                    0.0
                } else {
                    random.random_range(0.2..1.5)
                },
                is_complemented: random.random_bool(0.2),
                is_copied: random.random_bool(0.2),
                scale: scale(random),
            }
        };
        let items = (0..count).map(item).collect();
        let (rank, has_constants) = (
            if is_hidden { count + random.random_range(0..3) } else { random.random_range(0..3) },
            random.random_bool(0.2),
        );
        let entry = |random: &mut Random, row: usize, column: usize| match () {
            () if column == count && !has_constants => 0.0,
            () if row == column => random.random_range(0.5..1.5),
            () => random.random_range(-0.6..0.6),
        };
        let limit = f64::from(random.random_range(1..=count as u32));
        Self {
            items,
            factors: (0..rank)
                .map(|row| (0..=count).map(|column| entry(random, row, column)).collect())
                .collect(),
            risk: [
                Risk::VarianceCost,
                Risk::DeviationCost,
                Risk::VarianceLimit,
                Risk::DeviationLimit,
                Risk::Shortfall,
            ][random.random_range(0..5)],
            level: random.random_range(0.4..1.6),
            budget: [Some((1.0, 1.0)), Some((1.0, 1.0)), Some((0.3, 1.0)), None][random.random_range(0..4)],
            held: [
                Some((f64::NEG_INFINITY, limit)),
                Some((f64::NEG_INFINITY, limit)),
                Some((limit, limit)),
                None,
            ][random.random_range(0..4)],
            objective_scale: scale(random) * if random.random_bool(0.3) { -1.0 } else { 1.0 },
            is_perspective: random.random_bool(0.2),
        }
    }

    /// Without rows that could fix a binary or bound an amount, presolve leaves the switches as they are.
    pub fn drop_limits(&mut self) {
        (self.budget, self.held) = (None, None);
    }

    pub fn with_perspectives(&self, is_perspective: bool) -> Self {
        Self { is_perspective, ..self.clone() }
    }

    pub fn switches(&self) -> usize {
        self.items.iter().filter(|item| item.link == Link::Switch).count()
    }

    pub fn holds_exact_number(&self) -> bool {
        self.held.is_some_and(|(least, most)| least == most)
    }

    pub fn has_variance(&self) -> bool {
        matches!(self.risk, Risk::VarianceCost | Risk::VarianceLimit)
    }

    /// The amounts that a binary switches and that have a square of their own, if the cone shows them.
    pub fn shown_amounts(&self) -> Option<usize> {
        let is_switched = |item: &&Item| !matches!(item.link, Link::Plain | Link::Leaky | Link::OneSided);
        (self.factors.is_empty() && !self.is_perspective)
            .then(|| self.items.iter().filter(is_switched).filter(|item| item.own_risk > 0.0).count())
    }

    pub fn model(&self) -> Model {
        let mut writer = Writer::default();
        let amounts: Vec<(Affine, Option<Affine>)> =
            self.items.iter().map(|item| writer.amount(item)).collect();
        writer.close_group();
        let Writer { mut model, binaries, mut objective, .. } = writer;
        let sum = |weights: &[f64]| {
            amounts
                .iter()
                .zip(weights)
                .fold(Affine::default(), |sum, (amount, &weight)| sum.plus(weight, &amount.0))
        };
        let total = sum(&vec![1.0; amounts.len()]);
        for (form, (lower, upper)) in [(total.clone(), self.budget), (binaries, self.held)]
            .into_iter()
            .filter_map(|it| Some((it.0, it.1?)))
        {
            model.add_row(lower, form, upper).unwrap();
        }
        let mut squares: Vec<Affine> = self
            .factors
            .iter()
            .map(|row| sum(row).plus(1.0, &Affine::constant(row[amounts.len()])))
            .collect();
        let mut perspectives = Affine::default();
        for (item, (amount, switch)) in self.items.iter().zip(&amounts).filter(|it| it.0.own_risk > 0.0) {
            let mut square = amount.scaled(item.own_risk);
            if item.is_copied {
                let copy = continuous(&mut model, f64::NEG_INFINITY, f64::INFINITY);
                model.add_row(0.0, copy.plus(-1.0, &square), 0.0).unwrap();
                square = copy;
            }
            let Some(switch) = switch.clone().filter(|_| self.is_perspective && self.has_variance()) else {
                squares.push(square);
                continue;
            };
            let bound = continuous(&mut model, 0.0, f64::INFINITY);
            let mut cone = Cone::rotated(1.0, switch, bound.clone()).unwrap();
            cone.add_square(1.0, &square).unwrap();
            model.add_cone(cone).unwrap();
            perspectives = perspectives.plus(1.0, &bound);
        }
        let level = Affine::constant(self.level);
        let mut cone = match self.risk {
            Risk::VarianceCost | Risk::DeviationCost => {
                let head = continuous(&mut model, 0.0, f64::INFINITY);
                objective = objective.plus(self.level, &head).plus(self.level, &perspectives);
                if self.has_variance() {
                    Cone::rotated(2.0, head, Affine::constant(0.5)).unwrap()
                } else {
                    Cone::ordinary(head)
                }
            }
            Risk::VarianceLimit => {
                Cone::rotated(1.0, Affine::constant(1.0), level.plus(-1.0, &perspectives)).unwrap()
            }
            Risk::DeviationLimit => Cone::ordinary(level),
            Risk::Shortfall => Cone::ordinary(level.plus(0.3, &amounts[0].0).plus(-0.1, &total)),
        };
        squares.iter().for_each(|square| _ = cone.add_square(1.0, square).unwrap());
        model.add_cone(cone).unwrap();
        model.set_cost_form(&objective.scaled(self.objective_scale));
        model.sense = if self.objective_scale < 0.0 { Sense::Maximize } else { Sense::Minimize };
        model
    }

    /// An objective value as one to minimise, of a size near 1.
    pub fn plain(&self, value: f64) -> f64 {
        value / self.objective_scale
    }
}

/// For each choice of the binaries that has a solution, the best one. They come from the conic solver alone.
pub fn solutions(model: &Model) -> Vec<Vec<f64>> {
    let mut handler = Handler::new(model, &options(&[("cuts", "none")]), Capabilities::NONE).unwrap();
    let mut points = vec![vec![0.0; model.columns.len()]];
    for (index, column) in model.columns.iter().enumerate().filter(|it| it.1.integer) {
        let with = |value: i32| {
            points.iter().map(move |it| [&it[..index], &[value.into()], &it[index + 1..]].concat())
        };
        points = (column.lower as i32..=column.upper as i32).flat_map(with).collect();
    }
    let solve = |point: Vec<f64>| {
        let Completion::Solution(solution) = handler.complete(&point).unwrap() else { return None };
        Some(solution)
    };
    points.into_iter().filter_map(solve).collect()
}

fn continuous(model: &mut Model, lower: f64, upper: f64) -> Affine {
    Affine::column(model.add_column(Column::continuous(0.0, lower, upper)).unwrap())
}

#[derive(Default)]
struct Writer {
    model: Model,
    /// The sum of all switches.
    binaries: Affine,
    objective: Affine,
    last_switch: Option<Affine>,
    /// `Σ y / most` over the long amounts of the last switch, which is at most their number times it.
    group: (Affine, f64),
}

impl Writer {
    fn switch(&mut self, item: &Item) -> Affine {
        let column = Affine::column(self.model.add_column(Column::binary(0.0)).unwrap());
        let switch = if item.is_complemented { Affine::constant(1.0).plus(-1.0, &column) } else { column };
        (self.binaries, self.objective) =
            (self.binaries.plus(1.0, &switch), self.objective.plus(item.charge, &switch));
        switch
    }

    fn at_most(&mut self, form: &Affine, limit: &Affine) {
        self.model.add_row(f64::NEG_INFINITY, form.plus(-1.0, limit), 0.0).unwrap();
    }

    fn close_group(&mut self) {
        if let ((sum, count @ 1.0..), Some(switch)) =
            (std::mem::take(&mut self.group), self.last_switch.take())
        {
            self.at_most(&sum, &switch.scaled(count));
        }
    }

    /// The item's amount, and its switch if it has just one.
    fn amount(&mut self, item: &Item) -> (Affine, Option<Affine>) {
        let Item { link, least, most, scale, .. } = *item;
        let column = |model: &mut Model, lower: f64, upper: f64| {
            continuous(model, lower * scale, upper * scale).scaled(1.0 / scale)
        };
        let (amount, switch) = match link {
            Link::Switch | Link::Shared => {
                let shared = self.last_switch.clone().filter(|_| link == Link::Shared);
                let is_grouped = shared.is_some() && least == 0.0;
                let switch = shared.unwrap_or_else(|| {
                    self.close_group();
                    self.switch(item)
                });
                self.last_switch = Some(switch.clone());
                let amount = column(
                    &mut self.model,
                    if least == 0.0 { 0.0 } else { f64::NEG_INFINITY },
                    if is_grouped { most } else { f64::INFINITY },
                );
                self.at_most(&switch.scaled(least), &amount);
                match is_grouped {
                    true => self.group = (self.group.0.plus(1.0 / most, &amount), self.group.1 + 1.0),
                    false => self.at_most(&amount, &switch.scaled(most)),
                }
                (amount, Some(switch))
            }
            Link::TwoBinaries | Link::Parts => {
                let (long, short) = (self.switch(item), self.switch(item));
                self.at_most(&long.plus(1.0, &short), &Affine::constant(1.0));
                let amount = column(&mut self.model, f64::NEG_INFINITY, f64::INFINITY);
                let mut parts = [amount.clone(), amount.scaled(-1.0)];
                if link == Link::Parts {
                    parts = [(); 2].map(|()| column(&mut self.model, 0.0, f64::INFINITY));
                    self.model.add_row(0.0, amount.plus(-1.0, &parts[0]).plus(1.0, &parts[1]), 0.0).unwrap();
                }
                self.at_most(&parts[0], &long.scaled(most));
                self.at_most(&parts[1], &short.scaled(-least));
                (amount, None)
            }
            Link::Plain => (column(&mut self.model, least, most), None),
            Link::Leaky | Link::OneSided => {
                let (amount, switch) = (column(&mut self.model, least, most), self.switch(item));
                let leak = Affine::constant(if link == Link::Leaky { 0.05 } else { 0.0 });
                self.at_most(&amount, &leak.plus(most, &switch));
                (amount, None)
            }
        };
        self.objective = self.objective.plus(item.cost, &amount);
        (amount, switch)
    }
}
