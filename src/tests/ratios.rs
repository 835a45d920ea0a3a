//! Ratios whose two sides share binaries, and binaries that differ only in cost and weight, against enumeration.

use rand::Rng;

use super::{EVERYTHING, Random, binary_points, dot, options, seeds};
use crate::detect::Analysis;
use crate::{Affine, Capabilities, Column, Cone, Handler, Model, Node, Rows};

/// `min costs'x + Σ t / w`, where each `t` and `w` has its constant last.
struct Ratios {
    costs: Vec<f64>,
    ratios: Vec<(Vec<f64>, Vec<f64>)>,
    limit: f64,
}

impl Ratios {
    /// Queues, in which `w` is a rate less the numerator, and assortments, in which `w` repeats a few attractions.
    fn new(random: &mut Random) -> Self {
        let count = random.random_range(3..=8);
        let kinds: Vec<usize> = (0..count).map(|_| random.random_range(0..2)).collect();
        let ratio = |random: &mut Random| {
            let sizes = [random.random_range(0.3..2.0), random.random_range(0.3..2.0)];
            let (mut t, mut w): (Vec<f64>, Vec<f64>) = Default::default();
            let (is_queue, is_exact) = (random.random_bool(0.5), random.random_bool(0.5));
            for (index, &kind) in kinds.iter().enumerate() {
                let (size, is_server) = (sizes[kind], is_queue && index == 0);
                t.push(if is_server {
                    0.0
                } else {
                    size * if is_queue && is_exact { 1.0 } else { random.random_range(1.0..3.0) }
                });
                w.push(if is_server {
                    6.0
                } else if is_queue {
                    -size
                } else {
                    size
                });
            }
            let constant = if is_queue && is_exact { 0.0 } else { random.random_range(0.5..4.0) };
            t.push(if is_queue { 0.0 } else { constant * random.random_range(0.5..3.0) });
            w.push(constant);
            (t, w)
        };
        Self {
            costs: (0..count).map(|_| -f64::from(random.random_range(0..4)) / 2.0).collect(),
            ratios: (0..random.random_range(1..=2)).map(|_| ratio(random)).collect(),
            limit: f64::from(random.random_range(2..=count as u32)),
        }
    }

    /// With the first `flipped` binaries complemented.
    fn model(&self, flipped: usize) -> Model {
        let (mut model, count) = (Model::default(), self.costs.len());
        let form = |values: &[f64]| {
            let terms = (0..count).map(|it| (it, if it < flipped { -values[it] } else { values[it] }));
            Affine::new(terms, values.get(count).unwrap_or(&0.0) + values[..flipped].iter().sum::<f64>())
        };
        (0..count).for_each(|_| _ = model.add_column(Column::binary(0.0)).unwrap());
        model.set_cost_form(&form(&self.costs));
        model.add_row(f64::NEG_INFINITY, form(&vec![1.0; count]), self.limit).unwrap();
        for (t, w) in &self.ratios {
            let z = model.add_column(Column::continuous(1.0, 0.0, f64::INFINITY)).unwrap();
            let mut cone = Cone::rotated(1.0, form(w), Affine::column(z)).unwrap();
            cone.add_linear(&form(t));
            model.add_cone(cone).unwrap();
        }
        model
    }

    /// Each solution with its value.
    fn solutions(&self, flipped: usize) -> Vec<(f64, Vec<f64>)> {
        let solution = |mut x: Vec<f64>| {
            let value = |form: &[f64]| dot(form, &x) + form[x.len()];
            let ratio = |(t, w): &(Vec<f64>, Vec<f64>)| match (value(t), value(w)) {
                (0.0, 0.0..) => Some(0.0),
                (t, w) => (w > 0.0).then_some(t / w),
            };
            let heads: Vec<f64> = self.ratios.iter().map(ratio).collect::<Option<_>>()?;
            let value = (x.iter().sum::<f64>() <= self.limit)
                .then(|| dot(&self.costs, &x) + heads.iter().sum::<f64>())?;
            x[..flipped].iter_mut().for_each(|binary| *binary = 1.0 - *binary);
            Some((value, [x, heads].concat()))
        };
        binary_points(self.costs.len()).filter_map(solution).collect()
    }
}

#[test]
fn no_cut_of_a_shifted_ratio_removes_a_solution() {
    let (mut cuts, mut shifted) = (Rows::default(), 0);
    for (seed, mut random) in seeds(1000) {
        let (draw, flipped) = (Ratios::new(&mut random), [0, 0, 2][seed as usize % 3]);
        let (model, host) = (draw.model(flipped), [Capabilities::NONE, EVERYTHING][seed as usize % 2]);
        shifted += usize::from(Analysis::new(&model, &options(&[])).cones.iter().any(|cone| cone.is_shifted));
        let mut handler = Handler::new(&model, &options(&[]), host).unwrap();
        let points: Vec<_> = draw.solutions(flipped).iter().map(|it| handler.extended(&it.1)).collect();
        for _ in 0..6 {
            let [first, second] = [(); 2].map(|()| &points[random.random_range(0..points.len())]);
            let lowered = |column: usize| if column < draw.costs.len() { 0.5 } else { 0.3 };
            let probe: Vec<f64> = (0..first.len()).map(|it| lowered(it) * (first[it] + second[it])).collect();
            handler.separate(Node::at(&probe), &mut cuts).unwrap();
            for row in cuts.iter().chain(handler.extra_rows().iter()) {
                let holds = |point: &&Vec<f64>| {
                    row.violation(point) <= 1e-11 * point.iter().fold(1.0, |most, it| it.abs().max(most))
                };
                assert_eq!(points.iter().find(|point| !holds(point)), None, "seed {seed}: {row:?}");
            }
        }
    }
    assert!(shifted > 300, "{shifted}");
}

/// One customer with the rate 1 at a server with the rate 2 waits for 1. Half of that customer waits for 1/3, and without
/// the shift seems to wait for 1/6.
#[test]
fn a_shifted_queue_has_the_bound_of_its_convex_function() {
    let mut model = Model::default();
    let x = [(); 2].map(|()| model.add_column(Column::binary(0.0)).unwrap());
    for column in x {
        let z = model.add_column(Column::continuous(1.0, 0.0, f64::INFINITY)).unwrap();
        let mut cone = Cone::rotated(1.0, Affine::new([(column, -1.0)], 2.0), Affine::column(z)).unwrap();
        cone.add_linear(&Affine::column(column));
        model.add_cone(cone).unwrap();
    }
    let point = [0.5, 0.5, 0.25, 0.25];
    for (shift, is_cut) in [("on", true), ("off", false)] {
        let (mut handler, mut cuts) = (
            Handler::new(&model, &options(&[("cuts.shift", shift)]), Capabilities::NONE).unwrap(),
            Rows::default(),
        );
        handler.separate(Node::at(&point), &mut cuts).unwrap();
        assert_eq!(!cuts.is_empty(), is_cut);
    }
}

#[cfg(feature = "highs")]
#[test]
fn ordered_binaries_keep_an_optimum_and_the_debug_solution_follows() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering};
    let ordered = Arc::new(AtomicUsize::new(0));
    for (seed, mut random) in seeds(600) {
        let (draw, flipped) = (Ratios::new(&mut random), [0, 0, 2][seed as usize % 3]);
        let solutions = draw.solutions(flipped);
        let best = solutions.iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        // Any solution may be the debug solution, also one that the order removes.
        let known = if seed % 2 == 0 { best } else { &solutions[random.random_range(0..solutions.len())] };
        let (mut settings, count) = (options(&[("gap", "1e-6"), ("heuristics", "off")]), ordered.clone());
        settings
            .set_debug_solution(&known.1)
            .set_log(move |line| _ = count.fetch_add(line.starts_with("Ordered").into(), Ordering::Relaxed));
        let outcome =
            draw.model(flipped).solve(&settings).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_eq!(outcome.status, crate::Status::Optimal, "seed {seed}");
        assert!((outcome.objective.unwrap() - best.0).abs() <= 2e-5 * best.0.abs().max(1.0), "seed {seed}");
    }
    assert!(ordered.load(Ordering::Relaxed) > 200);
}
