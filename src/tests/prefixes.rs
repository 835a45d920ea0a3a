//! Compares each kind of prefix bound with the exact maximum of the prefix sum, found by enumeration.

use rand::Rng;
use rand::seq::SliceRandom;

use super::{Random, binary_points, dot, seeds};
use crate::cone::ConeStructure;
use crate::detect::{SideFinder, structure_of};
use crate::presolve::{FOR_CUTS, Presolved};
use crate::strengthen::{PrefixBound, Sequence};
use crate::{Affine, Column, Cone, Model};

type DenseRow = (f64, Vec<f64>, f64);
const NONE: f64 = f64::NEG_INFINITY;

#[derive(Clone, Copy, PartialEq)]
enum Claim {
    Valid,
    /// Exact only if no binary is fixed to 1, since the path bound does not force a path through such arcs.
    ExactWithoutOnes,
    Exact,
}

/// Compares the bounds that `make` gives with enumeration, under random fixings. Returns whether any was useful.
fn compare(
    seed: u64,
    random: &mut Random,
    rows: &[DenseRow],
    claim: Claim,
    make: impl Fn(&SideFinder, &ConeStructure) -> Vec<Box<dyn PrefixBound>>,
) -> bool {
    let count = rows[0].1.len();
    let weights: Vec<f64> = (0..count).map(|_| random.random_range(0.1..5.0)).collect();
    let mut model = Model::default();
    (0..count).for_each(|_| _ = model.add_column(Column::binary(0.0)).unwrap());
    rows.iter().for_each(|row| {
        model.add_row(row.0, Affine::new(row.1.iter().copied().enumerate(), 0.0), row.2).unwrap()
    });
    let mut cone = Cone::ordinary(Affine::constant(1e3));
    let structure =
        structure_of(cone.add_linear(&Affine::new(weights.iter().copied().enumerate(), 0.0)), &model.columns);
    let mut points: Vec<_> = binary_points(count)
        .filter(|x| rows.iter().all(|row| (row.0..=row.2).contains(&dot(&row.1, x))))
        .collect();
    let Some(inside) = points.get(random.random_range(0..points.len().max(1))).cloned() else { return false };
    let mut order: Vec<u32> = (0..count as u32).collect();
    order.shuffle(random);
    let mut ones = order.split_off(count - random.random_range(0..=2));
    points.retain(|x| ones.iter().all(|&item| x[item as usize] == inside[item as usize]));
    ones.retain(|&item| inside[item as usize] == 1.0);

    let before = |position: usize, x: &[f64]| {
        order[..position].iter().map(|&item| weights[item as usize] * x[item as usize]).sum::<f64>()
    };
    let plain: Vec<f64> = (0..order.len()).map(|position| before(position, &vec![1.0; count])).collect();
    let mut prefix = plain.clone();
    for mut bound in make(&SideFinder::new(&model), &structure) {
        bound.tighten(Sequence { ones: &ones, order: &order, weights: &weights }, &mut prefix);
    }
    let is_exact = claim == Claim::Exact || (claim == Claim::ExactWithoutOnes && ones.is_empty());
    for (position, &item) in order.iter().enumerate() {
        let exact = points
            .iter()
            .filter(|x| x[item as usize] == 1.0)
            .map(|x| before(position, x))
            .fold(NONE, f64::max);
        assert!(prefix[position] >= exact - 1e-12, "seed {seed}: {} is below {exact}", prefix[position]);
        assert!(
            !is_exact || exact == NONE || prefix[position] <= exact + 1e-4,
            "seed {seed}: {} is not {exact}",
            prefix[position]
        );
    }
    prefix.iter().zip(plain).any(|(bound, plain)| *bound < plain - 1e-3)
}

fn check_kind(kind: &str, claim: Claim, rows: impl Fn(&mut Random) -> Vec<DenseRow>) {
    let mut useful = 0;
    for (seed, mut random) in seeds(300) {
        let (rows, is_found) = (rows(&mut random), std::cell::Cell::new(false));
        let make = |finder: &SideFinder, cone: &ConeStructure| {
            let sides = finder.sides(cone);
            is_found.set(sides.found.iter().any(|side| side.kind == kind));
            sides.bounds
        };
        useful += usize::from(compare(seed, &mut random, &rows, claim, make) && is_found.get());
    }
    assert!(useful > 100, "{kind}: {useful}");
}

fn sizes(random: &mut Random, size: impl Fn(&mut Random) -> f64) -> Vec<f64> {
    (0..9).map(|_| if random.random_bool(0.85) { size(random) } else { 0.0 }).collect()
}

fn mixed_rows(random: &mut Random) -> Vec<DenseRow> {
    (0..3)
        .map(|_| {
            (NONE, sizes(random, |random| random.random_range(-1.0..3.0)), random.random_range(2.0..6.0))
        })
        .collect()
}

#[test]
fn cardinality_is_exact() {
    check_kind("cardinality", Claim::Exact, |random| {
        vec![(NONE, sizes(random, |_| 1.0), f64::from(random.random_range(2..5)))]
    });
}

#[test]
fn disjoint_groups_are_exact() {
    check_kind("groups", Claim::Exact, |random| {
        let group_of: Vec<u32> = (0..9).map(|_| random.random_range(0..4)).collect();
        (0..3)
            .map(|group| (NONE, group_of.iter().map(|&own| f64::from(own == group)).collect(), 1.0))
            .collect()
    });
}

#[test]
fn a_knapsack_of_small_whole_sizes_is_exact() {
    check_kind("knapsack", Claim::Exact, |random| {
        vec![(NONE, sizes(random, |random| f64::from(random.random_range(1..7))), 13.0)]
    });
}

#[test]
fn knapsacks_of_any_sizes_and_signs_are_valid() {
    check_kind("knapsack", Claim::Valid, mixed_rows);
}

/// Flow rows of a random acyclic graph, scaled, negated, shuffled and perhaps without the sink's row.
fn flow_rows(random: &mut Random) -> Vec<DenseRow> {
    let mut arcs: Vec<(usize, usize)> = (0..4).map(|node| (node, node + 1)).collect();
    arcs.extend(
        (0..7)
            .map(|_| random.random_range(0..4))
            .collect::<Vec<_>>()
            .into_iter()
            .map(|tail| (tail, random.random_range(tail + 1..5))),
    );
    let mut rows: Vec<DenseRow> = Vec::new();
    for node in 0..5 {
        let scale = [1.0, -1.0, 0.5][random.random_range(0..3)];
        let supply = scale * (f64::from(node == 0) - f64::from(node == 4));
        rows.push((
            supply,
            arcs.iter().map(|arc| scale * (f64::from(arc.0 == node) - f64::from(arc.1 == node))).collect(),
            supply,
        ));
    }
    rows.truncate(random.random_range(4..=5));
    rows.shuffle(random);
    rows
}

#[test]
fn a_path_is_exact() {
    check_kind("path", Claim::ExactWithoutOnes, flow_rows);
}

#[test]
fn a_graph_with_a_cycle_is_no_path() {
    let mut model = Model::default();
    (0..4).for_each(|_| _ = model.add_column(Column::binary(0.0)).unwrap());
    for (row, supply) in
        [([1.0, -1.0, 1.0, 0.0], 1.0), ([-1.0, 1.0, 0.0, 1.0], 0.0), ([0.0, 0.0, -1.0, -1.0], -1.0)]
    {
        model.add_row(supply, Affine::new(row.into_iter().enumerate(), 0.0), supply).unwrap();
    }
    let mut cone = Cone::ordinary(Affine::constant(9.0));
    cone.add_linear(&Affine::new((0..4).map(|column| (column, 1.0)), 0.0));
    let model = Presolved::new(model, FOR_CUTS).model;
    assert!(
        SideFinder::new(&model)
            .sides(&structure_of(&cone, &model.columns))
            .found
            .iter()
            .all(|side| side.kind != "path")
    );
}

#[test]
#[cfg(feature = "highs")]
fn lps_are_valid_and_mips_are_exact() {
    for (nodes, claim, count) in [(0, Claim::Valid, 200), (1, Claim::Valid, 20), (10_000, Claim::Exact, 40)] {
        let make = |finder: &SideFinder, cone: &ConeStructure| {
            finder.lp_bound(cone, &[1.0; 9], nodes, Default::default()).into_iter().collect()
        };
        let useful = seeds(count).map(|(seed, mut random)| {
            let rows = mixed_rows(&mut random);
            compare(seed, &mut random, &rows, claim, make)
        });
        assert!(2 * useful.filter(|&useful| useful).count() as u64 > count);
    }
}
