//! Models of blocks, with near misses and bad numbers, against enumeration.

use rand::Rng;

use super::mandate::{KINDS, Mandate};
use super::{EVERYTHING, Random, options, seeds};
use crate::{Capabilities, Family, Handler, Model, Node, Rows};

fn best(model: &Model, solutions: &[Vec<f64>]) -> Option<(f64, Vec<f64>)> {
    let valued = solutions.iter().map(|point| (model.sense.sign() * model.value(point), point.clone()));
    valued.min_by(|a, b| a.0.total_cmp(&b.0))
}

#[cfg(feature = "highs")]
#[test]
fn the_dual_of_the_blocks_finds_the_best_portfolio() {
    use crate::Status;
    let variants: [&[(&str, &str)]; 4] = [
        &[("relaxation", "qp")],
        &[("relaxation", "blocks")],
        &[("relaxation", "blocks"), ("heuristics", "off"), ("threads", "2")],
        &[("relaxation", "dense")],
    ];
    let (mut faults, mut solves) = (Vec::new(), [0; 2]);
    for (seed, mut random) in seeds(400) {
        let mandate = Mandate::small(&mut random, &KINDS);
        let (plain, wild) = (mandate.model(None), mandate.model(Some(&mut random)));
        let solutions = plain.solutions();
        let expected = best(&plain.model, &solutions);
        for (settings, written) in variants.iter().flat_map(|it| [(it, &plain), (it, &wild)]) {
            let mut options = options(settings);
            let known = expected.as_ref().filter(|_| std::ptr::eq(written, &plain));
            options.set("gap", "1e-6").unwrap().set_debug_solution(known.map_or(&[], |it| &it.1));
            let outcome = written.model.solve(&options);
            let found =
                outcome.as_ref().map(|it| (it.status, it.objective.map(|value| value / written.factor)));
            let is_right = match (&found, &expected) {
                (Ok((Status::Optimal, Some(value))), Some(best)) => {
                    (value - best.0).abs() <= 2e-5 * best.0.abs().max(1.0)
                }
                (Ok((Status::Infeasible, None)), None) => true,
                _ => false,
            };
            let expected = expected.as_ref().map(|it| it.0);
            faults.extend((!is_right).then(|| {
                format!("seed {seed} {settings:?} {}: {found:?}, not {expected:?}", written.factor)
            }));
            if let Some(statistics) =
                outcome.ok().map(|it| it.statistics).filter(|it| it.get("blocks.solves").is_some())
            {
                solves[usize::from(statistics.get("lp.solves") > Some(0.0))] += 1;
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(
        solves[0] > 50 * solves[1],
        "LPs had to take over in {} of {} solves",
        solves[1],
        solves[0] + solves[1]
    );
}

#[cfg(feature = "highs")]
#[test]
fn each_spelling_of_a_mandate_falls_into_its_assets() {
    use rand::seq::SliceRandom;

    use super::mandate::Kind;
    for (seed, mut random) in seeds(60) {
        let kind = KINDS[seed as usize % KINDS.len()];
        let mandate = Mandate::large(&mut random, kind, 150);
        let (mut model, mut values) = (mandate.model(None).model, Vec::new());
        for _ in 0..2 {
            let report = model.inspect_search();
            assert_eq!(report.relaxation, "blocks", "seed {seed} {kind:?}: {report:?}");
            assert!(kind == Kind::Chained || report.long_rows <= 12, "seed {seed} {kind:?}: {report:?}");
            let outcome = model.solve(&options(&[("node_limit", "40")])).unwrap();
            assert_eq!(outcome.statistics.get("lp.solves"), Some(0.0), "seed {seed} {kind:?}");
            values.push((
                (report.blocks, report.states, report.long_rows),
                outcome.root_bound.unwrap(),
                outcome.objective.unwrap(),
            ));
            model.rows.shuffle(&mut random);
        }
        let [(report, bound, value), (other_report, other_bound, _)] = &values[..] else { unreachable!() };
        assert!(
            report == other_report && (bound - other_bound).abs() <= 1e-3 * bound.abs(),
            "seed {seed}: {values:?}"
        );
        assert!(
            kind == Kind::Chained || (value - bound).abs() <= 0.05 * bound.abs(),
            "seed {seed} {kind:?}: {values:?}"
        );
    }
}

/// Fixes some of the integers at their values in a solution.
fn node(model: &Model, near: &[f64], random: &mut Random) -> (Vec<f64>, Vec<f64>) {
    let range = |(column, &value): (&crate::Column, &f64)| match random.random_range(0..5) {
        0 if column.integer => (value, column.upper),
        1 if column.integer => (column.lower, value),
        _ => (column.lower, column.upper),
    };
    model.columns.iter().zip(near).map(range).unzip()
}

fn is_within(point: &[f64], lower: &[f64], upper: &[f64]) -> bool {
    (0..lower.len()).all(|it| (lower[it] - 1e-7..=upper[it] + 1e-7).contains(&point[it]))
}

#[test]
fn no_bound_fixing_or_row_for_a_host_removes_a_solution() {
    let (mut row, mut bounds, mut fixings) = (Rows::default(), 0, 0);
    for (seed, mut random) in seeds(300) {
        let written = Mandate::small(&mut random, &KINDS).model(None);
        let (model, solutions) = (&written.model, written.solutions());
        let mut handler =
            Handler::new(model, &options(&[("relaxation", "blocks")]), Capabilities::NONE).unwrap();
        for _ in (0..6).filter(|_| !solutions.is_empty()) {
            let [near, other] = [(); 2].map(|()| &solutions[random.random_range(0..solutions.len())]);
            let ((lower, upper), cutoff) = (node(model, near, &mut random), model.value(other));
            let (mut low, mut high) = (lower.clone(), upper.clone());
            let Some(bound) = handler.node_bound(&mut low, &mut high, Some(cutoff), &mut row).unwrap() else {
                continue;
            };
            for point in solutions.iter().filter(|point| is_within(point, &lower, &upper)) {
                let (value, room) = (model.value(point), 1e-6 * cutoff.abs().max(1.0));
                assert!(bound.min(cutoff) <= value + room, "seed {seed}: {bound} is above {value}");
                let is_kept =
                    is_within(point, &low, &high) && row.iter().all(|row| row.violation(point) <= room);
                assert!(is_kept || value >= cutoff - room, "seed {seed}: {point:?} {row:?}");
            }
            (bounds, fixings) = (bounds + 1, fixings + usize::from((low, high) != (lower, upper)));
        }
    }
    assert!(bounds > 100 && fixings > 50, "{bounds} {fixings}");
}

#[test]
fn no_hull_cut_removes_a_solution() {
    let (mut cuts, mut seen) = (Rows::default(), [0; 3]);
    for (seed, mut random) in seeds(300) {
        let (written, kind) = (Mandate::small(&mut random, &KINDS).model(None), seed as usize % 3);
        let host = [Capabilities::NONE, Capabilities::EXTRA_COLUMNS, EVERYTHING][kind];
        let mut handler = Handler::new(&written.model, &options(&[]), host).unwrap();
        let points: Vec<Vec<f64>> = written.solutions().iter().map(|point| handler.extended(point)).collect();
        let columns: Vec<_> = written.model.columns.iter().chain(handler.extra_columns()).copied().collect();
        for _ in (0..8).filter(|_| !points.is_empty()) {
            let [first, second] = [(); 2].map(|()| &points[random.random_range(0..points.len())]);
            let (share, shortfall) = (random.random_range(0.0..1.0), random.random_range(0.5..1.0));
            let mixed = |index: usize| {
                let factor = if columns[index].upper == f64::INFINITY { shortfall } else { 1.0 };
                factor * (share * first[index] + (1.0 - share) * second[index])
            };
            handler.separate(Node::at(&Vec::from_iter((0..columns.len()).map(mixed))), &mut cuts).unwrap();
            for cut in cuts.iter().chain(handler.extra_rows().iter()) {
                assert_eq!(
                    points.iter().find(|point| cut.violation(point) > 1e-6),
                    None,
                    "seed {seed}: {cut:?}"
                );
                seen[kind] += usize::from(cut.family == Family::Hull);
            }
        }
    }
    assert!(seen.iter().all(|&count| count > 20), "{seen:?}");
}

#[cfg(feature = "highs")]
#[test]
fn hull_cuts_give_an_lp_most_of_the_bound_of_the_blocks() {
    use super::mandate::Kind;
    for (seed, mut random) in seeds(6) {
        let model =
            Mandate::large(&mut random, [Kind::Hold, Kind::Lots][seed as usize % 2], 30).model(None).model;
        let settings = [("blocks", "on"), ("highs", "on"), ("highs", "off")];
        let [blocks, with, without] = settings.map(|(relaxation, hull)| {
            let settings =
                [("relaxation", relaxation), ("cuts.hull", hull), ("node_limit", "1"), ("heuristics", "off")];
            model.solve(&options(&settings)).unwrap().root_bound.unwrap()
        });
        assert!(
            with - without >= 0.7 * (blocks - without) - 1e-4 * blocks.abs(),
            "seed {seed}: {blocks} {with} {without}"
        );
    }
}

#[test]
fn holdings_that_miss_their_sum_by_rounding_give_a_trade_no_size() {
    use crate::{Affine, Column, Cone};
    for excess in [1e-16, 1e-8] {
        let (mut model, mut trades) = (Model::default(), Vec::new());
        let head = Affine::column(model.add_column(Column::continuous(1.0, 0.0, f64::INFINITY)).unwrap());
        let mut risk = Cone::rotated(1.0, Affine::constant(1.0), head).unwrap();
        for _ in 0..20 {
            trades.push((model.add_column(Column::continuous(0.0, -0.05, 0.05)).unwrap(), 1.0));
            risk.add_square(1.0, &Affine::new(trades.last().copied(), 0.03)).unwrap();
        }
        model.add_cone(risk).unwrap();
        model.add_row(excess, Affine::new(trades, 0.0), excess).unwrap();
        let units = crate::model::column_units(&model);
        assert!(units[1..].iter().all(|unit| (0.01..0.1).contains(unit)), "{excess}: {units:?}");
    }
}
