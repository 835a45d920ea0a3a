//! Whole solves of models with items and bins, against the enumeration of all assignments.

use std::sync::Arc;

use rand::Rng;
use rand::seq::SliceRandom;

use super::{Random, options, seeds};
use crate::assignment::BinOrder;
use crate::cone::Literal;
use crate::presolve::ScaledModel;
use crate::{Affine, Capabilities, Column, Cone, Handler, Model, Node, Status};

/// A model whose columns and rows come in a random order.
struct Shuffled {
    model: Model,
    unused: Vec<usize>,
    rows: Vec<(f64, Affine, f64)>,
}

impl Shuffled {
    fn new(random: &mut Random, columns: usize) -> Self {
        let mut unused: Vec<usize> = (0..columns).collect();
        unused.shuffle(random);
        let model = Model { columns: vec![Column::continuous(0.0, 0.0, 0.0); columns], ..Model::default() };
        Self { model, unused, rows: Vec::new() }
    }

    fn column(&mut self, column: Column) -> usize {
        let index = self.unused.pop().unwrap();
        self.model.columns[index] = column;
        index
    }

    fn at_most(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, side: f64) {
        self.rows.push((f64::NEG_INFINITY, Affine::new(terms, 0.0), side));
    }

    /// Adds `√(Σ weights · x) ≤ head`, with the binaries either linear or squared.
    fn root(&mut self, random: &mut Random, places: &[usize], weights: &[f64], head: usize, is_linear: bool) {
        let mut terms: Vec<_> = places.iter().copied().zip(weights.iter().copied()).collect();
        terms.shuffle(random);
        let mut cone = Cone::ordinary(Affine::column(head));
        for (column, weight) in terms {
            match is_linear {
                true => cone.add_linear(&Affine::term(column, weight)),
                false => cone.add_square(weight, &Affine::column(column)).unwrap(),
            };
        }
        self.model.add_cone(cone).unwrap();
    }

    fn finish(mut self, random: &mut Random, bins: Vec<Bin>) -> Case {
        for item in 0..bins[0].places.len() {
            self.rows.push((1.0, Affine::new(bins.iter().map(|bin| (bin.places[item], 1.0)), 0.0), 1.0));
        }
        self.rows.shuffle(random);
        self.rows
            .into_iter()
            .for_each(|(lower, form, upper)| self.model.add_row(lower, form, upper).unwrap());
        Case { model: self.model, bins }
    }
}

struct Bin {
    places: Vec<usize>,
    switch: usize,
    /// Each head, with the weights under its root.
    roots: Vec<(usize, Vec<f64>)>,
}

struct Case {
    model: Model,
    bins: Vec<Bin>,
}

impl Case {
    /// The solutions that have just the used bins on, best first.
    fn solutions(&self) -> Vec<Vec<f64>> {
        let (bins, items) = (self.bins.len(), self.bins[0].places.len());
        let point = |code: usize| {
            let mut point = vec![0.0; self.model.columns.len()];
            for (index, bin) in self.bins.iter().enumerate() {
                let held = || (0..items).filter(|&item| code / bins.pow(item as u32) % bins == index);
                held().for_each(|item| (point[bin.places[item]], point[bin.switch]) = (1.0, 1.0));
                for (head, weights) in &bin.roots {
                    point[*head] = held().map(|item| weights[item]).sum::<f64>().sqrt();
                }
            }
            point
        };
        let checker = crate::model::Checker::new(&self.model);
        let points = (0..bins.pow(items as u32)).map(point);
        let mut solutions: Vec<_> = points.filter(|point| checker.accepts(&self.model, point)).collect();
        solutions.sort_by(|a, b| self.model.value(a).total_cmp(&self.model.value(b)));
        solutions
    }

    /// Solves with the best solution as the debug solution and with a random one, with and without heuristics.
    fn check(&self, seed: u64, random: &mut Random) {
        let solutions = self.solutions();
        for heuristics in ["true", "false"] {
            let mut options = options(&[("gap", "0"), ("heuristics", heuristics)]);
            let Some(best) = solutions.first().map(|best| self.model.value(best)) else {
                assert_eq!(self.model.solve(&options).unwrap().status, Status::Infeasible, "seed {seed}");
                continue;
            };
            for known in [0, random.random_range(0..solutions.len())] {
                options.set_debug_solution(&solutions[known]);
                let outcome =
                    self.model.solve(&options).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
                assert_eq!(outcome.status, Status::Optimal, "seed {seed}");
                let value = outcome.objective.unwrap();
                assert!(
                    (value - best).abs() <= 1e-5 * best.abs().max(1.0),
                    "seed {seed}: {value}, not {best}"
                );
            }
        }
    }
}

fn draws(random: &mut Random, count: usize, most: f64) -> Vec<f64> {
    (0..count).map(|_| if random.random_bool(0.1) { 0.0 } else { random.random_range(0.1..most) }).collect()
}

/// Bins with a chance constraint. Unless `are_identical`, some differ from the rest in one respect. The model may order
/// its bins itself, and limit their number.
fn packing(random: &mut Random, are_identical: bool) -> Case {
    let (items, count) = (random.random_range(3..=6), random.random_range(2..=4));
    let mut shuffled = Shuffled::new(random, count * (items + 2));
    let means: Vec<f64> = (0..items).map(|_| random.random_range(0.5..5.0)).collect();
    let (variances, costs) = (draws(random, items, 20.0), draws(random, items, 1.0));
    let (capacity, is_linear) = (random.random_range(8.0..16.0), random.random_bool(0.5));
    let mut bins = Vec::new();
    for _ in 0..count {
        let oddity = if are_identical { None } else { Some(random.random_range(0..12)) };
        let factor = |respect: u32| if oddity == Some(respect) { 0.6 } else { 1.0 };
        let places: Vec<_> =
            costs.iter().map(|cost| shuffled.column(Column::binary(cost * factor(0)))).collect();
        let switch = shuffled.column(Column::binary(3.0 * factor(1)));
        let head = shuffled.column(Column::continuous(0.0, 0.0, f64::INFINITY));
        let weights: Vec<f64> = variances.iter().map(|variance| variance * factor(2)).collect();
        let load = places.iter().copied().zip(means.iter().copied());
        shuffled.at_most(load.chain([(head, 1.0), (switch, -capacity * factor(3))]), 0.0);
        shuffled.root(random, &places, &weights, head, is_linear);
        if oddity == Some(4) {
            shuffled.at_most([(places[0], 1.0), (places[1], 1.0)], 1.0);
        }
        bins.push(Bin { places, switch, roots: vec![(head, weights)] });
    }
    if random.random_bool(0.3) {
        shuffled.at_most(bins.iter().map(|bin| (bin.switch, 1.0)), count as f64 - 0.5);
    }
    if are_identical && random.random_bool(0.5) {
        bins.shuffle(random);
        bins.windows(2)
            .for_each(|pair| shuffled.at_most([(pair[1].switch, 1.0), (pair[0].switch, -1.0)], 0.0));
    }
    shuffled.finish(random, bins)
}

/// Sites with a fixed cost and one or two roots. In some models, two sites are identical.
fn location(random: &mut Random) -> Case {
    let (items, count, roots) = (random.random_range(4..=6), 4, random.random_range(1..=2));
    let mut shuffled = Shuffled::new(random, count * (items + 1 + roots));
    let draw_site = |random: &mut Random| {
        let weights: Vec<_> = (0..roots).map(|_| draws(random, items, 30.0)).collect();
        (draws(random, items, 12.0), random.random_range(0.0..6.0), weights)
    };
    let mut sites: Vec<_> = (0..count).map(|_| draw_site(random)).collect();
    if random.random_bool(0.2) {
        sites[1] = sites[0].clone();
    }
    let (is_linear, mut bins) = (random.random_bool(0.5), Vec::new());
    for (costs, fixed_cost, weights) in sites {
        let places: Vec<_> = costs.iter().map(|&cost| shuffled.column(Column::binary(cost))).collect();
        let switch = shuffled.column(Column::binary(fixed_cost));
        places.iter().for_each(|&place| shuffled.at_most([(place, 1.0), (switch, -1.0)], 0.0));
        let root = |weights: Vec<f64>| {
            let head = shuffled.column(Column::continuous(1.5, 0.0, f64::INFINITY));
            shuffled.root(random, &places, &weights, head, is_linear);
            (head, weights)
        };
        let roots = weights.into_iter().map(root).collect();
        bins.push(Bin { places, switch, roots });
    }
    shuffled.finish(random, bins)
}

#[test]
fn ordering_bins_keeps_the_optimum() {
    for (seed, mut random) in seeds(150) {
        packing(&mut random, seed % 2 == 0).check(seed, &mut random);
    }
}

#[test]
fn identical_bins_are_found_in_any_order_and_each_solution_has_a_sorted_one() {
    for (seed, mut random) in seeds(60) {
        let case = packing(&mut random, true);
        let mut reduced = ScaledModel::new(case.model.clone());
        let before = reduced.model.columns.clone();
        let order = BinOrder::impose(Arc::make_mut(&mut reduced.model), &options(&[]).settings);
        // With two bins, presolve replaces the columns of one by those of the other, which hides the symmetry.
        assert!(case.bins.len() == 2 || reduced.model.columns != before, "seed {seed}");
        for solution in case.solutions().iter().map(|solution| reduced.project(solution)).step_by(7) {
            let sorted = order.sorted(&solution);
            assert!(reduced.model.is_feasible(&sorted).unwrap(), "seed {seed}");
            assert!(
                (reduced.model.value(&sorted) - reduced.model.value(&solution)).abs() < 1e-9,
                "seed {seed}"
            );
        }
    }
}

/// A host's indicator tells one bin from the others, although no row does.
#[test]
fn an_indicator_survives_scaling_and_keeps_the_bins_unordered() {
    for (seed, mut random) in seeds(60) {
        let Case { mut model, bins } = packing(&mut random, true);
        let [first, second] = [0, 1].map(|item| bins[0].places[item]);
        model.indicators.push((Affine::column(first), Literal { column: second, zero: 0.0, sign: 1.0 }));
        let numbers: Vec<f64> = (0..model.columns.len()).map(|column| column as f64).collect();
        let mut reduced = ScaledModel::new(model);
        // With two bins, presolve replaces the columns of one by those of the other.
        if bins.len() > 2 {
            let ((form, literal), numbers) = (&reduced.model.indicators[0], reduced.project(&numbers));
            assert_eq!(
                [form.value(&numbers), literal.value(&numbers)],
                [first as f64, second as f64],
                "seed {seed}"
            );
            assert!(
                BinOrder::impose(Arc::make_mut(&mut reduced.model), &options(&[]).settings).is_empty(),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn pricing_customers_keeps_the_optimum() {
    for (seed, mut random) in seeds(100) {
        location(&mut random).check(seed, &mut random);
    }
}

#[test]
fn prices_prove_most_location_models_without_an_lp() {
    let needs_no_lp = |(_, mut random): (u64, Random)| {
        let outcome = location(&mut random).model.solve(&options(&[])).unwrap();
        outcome.status == Status::Optimal && outcome.statistics.get("lp.solves") == Some(0.0)
    };
    let proved = seeds(40).map(needs_no_lp).filter(|&it| it).count();
    assert!(2 * proved >= seeds(40).count(), "only {proved} models were proved");
}

#[test]
fn without_the_option_bins_are_neither_ordered_nor_priced() {
    let off = options(&[("assignment", "false"), ("gap", "0")]);
    for (seed, mut random) in seeds(20) {
        let mut reduced = ScaledModel::new(packing(&mut random, true).model);
        assert!(BinOrder::impose(Arc::make_mut(&mut reduced.model), &off.settings).is_empty(), "seed {seed}");
        let case = location(&mut random);
        let (outcome, best) = (case.model.solve(&off).unwrap(), case.model.value(&case.solutions()[0]));
        assert!(outcome.statistics.get("lp.solves") > Some(0.0), "seed {seed}");
        assert!((outcome.objective.unwrap() - best).abs() <= 1e-5 * best.abs().max(1.0), "seed {seed}");
    }
}

#[test]
fn moves_between_bins_reach_the_optimum_of_nearly_all_small_models() {
    let mut missed = Vec::new();
    for (seed, mut random) in seeds(40) {
        let case = location(&mut random);
        let mut handler = Handler::new(&case.model, &options(&[]), Capabilities::NONE).unwrap();
        let point = vec![0.25; case.model.columns.len()];
        let mut best = None;
        for _ in 0..5 {
            let found = handler.improve(Node::at(&point), best).unwrap();
            best = found.map(|solution| case.model.value(&solution)).or(best);
        }
        let optimum = case.model.value(&case.solutions()[0]);
        missed.extend((best.unwrap() > optimum + 1e-6).then_some(seed));
    }
    assert!(20 * missed.len() <= seeds(40).count(), "missed the optimum with the seeds {missed:?}");
}
