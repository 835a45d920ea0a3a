//! Amounts that binaries switch on: their detection, their cuts, and whole solves, against enumeration.

use rand::Rng;

use super::portfolio::{Link, Portfolio, solutions};
use super::{EVERYTHING, Host, Random, options, seeds};
use crate::{Capabilities, Family, Handler, Node, Rows, Status};

const LINKS: [Link; 9] = [
    Link::Switch,
    Link::Switch,
    Link::Switch,
    Link::Shared,
    Link::TwoBinaries,
    Link::Parts,
    Link::Plain,
    Link::Leaky,
    Link::OneSided,
];

#[test]
fn each_spelling_of_a_switch_is_found_and_nothing_else() {
    let mut found = 0;
    for (seed, mut random) in seeds(1500) {
        let mut portfolio = Portfolio::new(&mut random, &LINKS);
        portfolio.drop_limits();
        let Some(expected) = portfolio.shown_amounts() else { continue };
        assert_eq!(portfolio.model().inspect()[0].amounts, expected, "seed {seed}: {portfolio:?}");
        found += expected;
    }
    assert!(found > 100);
}

#[test]
fn no_perspective_cut_removes_a_solution() {
    let (mut cuts, mut seen) = (Rows::default(), [0; 3]);
    for (seed, mut random) in seeds(600) {
        let (model, kind) = (Portfolio::new(&mut random, &LINKS).model(), seed as usize % 3);
        let host = [Capabilities::NONE, Capabilities::EXTRA_COLUMNS, EVERYTHING][kind];
        let mut handler = Handler::new(&model, &options(&[]), host).unwrap();
        let points: Vec<Vec<f64>> = solutions(&model).iter().map(|point| handler.extended(point)).collect();
        let columns: Vec<_> = model.columns.iter().chain(handler.extra_columns()).copied().collect();
        for depth in (0..8).filter(|_| !points.is_empty()) {
            let [first, second] = [(); 2].map(|()| &points[random.random_range(0..points.len())]);
            let (share, mut probe, mut lower, mut upper) =
                (random.random_range(0.0..1.0), vec![], vec![], vec![]);
            for (index, column) in columns.iter().enumerate() {
                let is_extra = index >= model.columns.len();
                let shortfall = if is_extra || column.upper == f64::INFINITY {
                    random.random_range(0.5..1.0)
                } else {
                    1.0
                };
                probe.push(shortfall * (share * first[index] + (1.0 - share) * second[index]));
                let reach = if is_extra && depth > 3 { 0.3 * first[index].abs() } else { f64::INFINITY };
                lower.push(column.lower.max(first[index] - reach));
                upper.push(column.upper.min(first[index] + reach));
            }
            match depth {
                0 => cuts.clone_from(handler.extra_rows()),
                _ => {
                    handler.separate(Node::at(&probe).within(&lower, &upper).depth(depth), &mut cuts).unwrap()
                }
            }
            for cut in cuts.iter() {
                let is_within =
                    |point: &[f64]| (0..point.len()).all(|it| (lower[it]..=upper[it]).contains(&point[it]));
                // The solutions are the conic solver's, and so are exact only to its tolerance.
                let mut concerned = points.iter().filter(|point| !cut.local || is_within(point));
                assert_eq!(concerned.find(|point| cut.violation(point) > 1e-6), None, "seed {seed}: {cut:?}");
                seen[kind] += usize::from(cut.family == Family::Perspective);
            }
        }
    }
    assert!(seen.iter().all(|&count| count > 20), "{seen:?}");
}

fn compare(host: Host, draws: impl Iterator<Item = (u64, Random)>, variants: &[&[(&str, &str)]]) {
    let mut faults = Vec::new();
    for (seed, mut random) in draws {
        let portfolio = Portfolio::new(&mut random, &LINKS);
        let model = portfolio.model();
        let valued = solutions(&model).into_iter().map(|point| (portfolio.plain(model.value(&point)), point));
        let best = valued.min_by(|a, b| a.0.total_cmp(&b.0));
        for settings in variants {
            let mut options = options(settings);
            let known = best.as_ref().filter(|_| host == Host::Highs || seed % 4 == 0);
            options.set("gap", "1e-6").unwrap().set_debug_solution(known.map_or(&[], |best| &best.1));
            // Where polycut takes no part, SCIP can branch for ever on the last digits. Its value is still checked.
            if host == Host::Scip {
                options.set("node_limit", "2000").unwrap();
            }
            let outcome = host.solve(&model, &options).map(|it| {
                let is_alone = host == Host::Scip && it.statistics.get("cones").is_none_or(|it| it == 0.0);
                let status =
                    if is_alone && it.status == Status::NodeLimit { Status::Optimal } else { it.status };
                (status, it.objective.map(|value| portfolio.plain(value)))
            });
            let is_right = match (&outcome, &best) {
                (Ok((Status::Optimal, Some(value))), Some(best)) => {
                    (value - best.0).abs() <= 2e-5 * best.0.abs().max(1.0)
                }
                (Ok((Status::Infeasible, None)), None) => true,
                _ => false,
            };
            faults.extend((!is_right).then(|| {
                format!("seed {seed} {settings:?}: {outcome:?}, not {:?}", best.as_ref().map(|it| it.0))
            }));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[cfg(feature = "highs")]
#[test]
fn every_relaxation_finds_the_best_portfolio() {
    let variants: [&[(&str, &str)]; 5] = [
        &[],
        &[("relaxation", "qp"), ("heuristics", "off")],
        &[("relaxation", "qp"), ("threads", "2")],
        &[("relaxation", "dense")],
        &[("relaxation", "highs"), ("heuristics", "off")],
    ];
    // In the first two, a node's heuristics find the debug solution just before its fixings. The last two have the
    // optimum 0, and a solution whose terms are rounding noise, or whose binary is such noise above 0.
    use rand::SeedableRng;
    let rare = [4941, 4974, 14226, 8559].map(|seed| (seed, Random::seed_from_u64(seed)));
    compare(Host::Highs, seeds(200).chain(rare), &variants);
}

#[test]
fn scip_finds_the_best_portfolio() {
    Host::scip().into_iter().for_each(|host| compare(host, seeds(200), &[&[]]));
}

/// `min v` with `Σ (s yᵢ)² ≤ k v` and `Σ y = 1` has the value `s² / (k n)`, whatever the two scales.
#[cfg(feature = "highs")]
#[test]
fn the_root_of_a_variance_converges_at_any_scale() {
    use crate::{Affine, Column, Cone, Model};
    for (size, factor) in
        [1e-4, 1.0, 1e4].into_iter().flat_map(|size| [1e-6, 1.0, 1e6].map(|factor| (size, factor)))
    {
        let mut model = Model::default();
        let head = Affine::column(model.add_column(Column::continuous(1.0, 0.0, f64::INFINITY)).unwrap());
        let (mut cone, mut total) =
            (Cone::rotated(1.0, head, Affine::constant(factor)).unwrap(), Affine::default());
        for _ in 0..100 {
            let amount = Affine::column(model.add_column(Column::continuous(0.0, 0.0, 1.0)).unwrap());
            let switch = Affine::column(model.add_column(Column::binary(0.0)).unwrap());
            model.add_row(0.0, switch.plus(-1.0, &amount), f64::INFINITY).unwrap();
            cone.add_square(size * size, &amount).unwrap();
            total = total.plus(1.0, &amount);
        }
        model.add_row(1.0, total, 1.0).unwrap();
        model.add_cone(cone).unwrap();
        for level in ["none", "all"] {
            let settings = [("cuts", level), ("relaxation", "highs"), ("node_limit", "1")];
            let bound = model.solve(&options(&settings)).unwrap().root_bound.unwrap();
            assert!(
                (bound * 100.0 * factor / (size * size) - 1.0).abs() < 1e-3,
                "{size} {factor} {level}: {bound}"
            );
        }
    }
}
