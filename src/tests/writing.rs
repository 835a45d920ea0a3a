//! Written files have the model's optimum, here and in SCIP, whatever its names are.

use std::path::Path;

use rand::Rng;
use rand::seq::SliceRandom;

use super::draw::Draw;
use super::files::read;
use super::spell::Spelling;
use super::{Host, binary_points, dot, options, seeds};
use crate::model::{FileVariables, StandIns};
use crate::{Affine, Column, Cone, Error, Model, ScipSolver, Sense, Status};

const INFINITY: f64 = f64::INFINITY;

/// What is wrong with the files of a model whose optimum is `factor` times the given one.
fn faults(model: &Model, optimum: Option<f64>, factor: f64) -> Vec<String> {
    let (folder, mut faults) = (tempfile::tempdir().unwrap(), Vec::new());
    for name in ["m.lp", "m.MPS.gz", "m.cbf"] {
        let path = folder.path().join(name);
        model.write(&path).unwrap();
        let own = Model::read(&path).and_then(|read| read.solve(&options(&[("gap", "1e-6")])));
        // Plain SCIP branches for ever on a few models, and its tolerance is on the squares.
        let plain = options(&[("cuts", "none"), ("gap", "1e-6"), ("node_limit", "200"), ("time_limit", "5")]);
        let in_scip = |path: &Path| ScipSolver::new(&plain)?.solve_file(path);
        // SCIP reads no CBF.
        let other = Host::scip().filter(|_| name != "m.cbf").map(|_| ("SCIP", in_scip(&path), 2e-3));
        for (reader, outcome, share) in [("polycut", own, 2e-5)].into_iter().chain(other) {
            let ending = outcome
                .map(|it| (it.status, it.objective.map(|it| it / factor), it.bound.map(|it| it / factor)));
            let room = share * optimum.map_or(1.0, |it| it.abs().max(1.0));
            let is_right = match (&ending, optimum) {
                (Ok((Status::Infeasible, ..)), None) => true,
                (Ok((Status::Optimal, Some(value), _)), Some(optimum)) => (value - optimum).abs() <= room,
                (Ok((Status::NodeLimit | Status::TimeLimit, value, bound)), Some(optimum)) => {
                    value.is_none_or(|it| it >= optimum - room) && bound.is_none_or(|it| it <= optimum + room)
                }
                _ => false,
            };
            faults.extend((!is_right).then(|| format!("{name} in {reader}: {ending:?}, not {optimum:?}")));
        }
    }
    faults
}

fn assert_keeps(model: &Model, optimum: Option<f64>) {
    let faults = faults(model, optimum, 1.0);
    assert!(faults.is_empty(), "{faults:#?} of {model:?}");
}

fn reread(model: &Model, name: &str) -> Model {
    let folder = tempfile::tempdir().unwrap();
    model.write(folder.path().join(name)).unwrap();
    Model::read(folder.path().join(name)).unwrap()
}

#[test]
fn written_files_have_the_enumerated_optimum() {
    let mut all = Vec::new();
    for (seed, mut random) in seeds(100) {
        let draw = Draw::new(&mut random);
        let Spelling { model, factor, .. } = Spelling::new(&draw, &mut random);
        let faults = faults(&model, draw.optimum().map(|best| best.0), factor);
        all.extend(faults.into_iter().map(|fault| format!("seed {seed}: {fault}")));
    }
    assert!(all.is_empty(), "{all:#?}");
}

#[test]
fn least_squares_and_big_ms_are_written() {
    for (seed, mut random) in seeds(10) {
        let (mut model, sign) = (Model::default(), if seed % 2 == 0 { 1.0 } else { -1.0 });
        model.set_objective(if sign > 0.0 { Sense::Minimize } else { Sense::Maximize }, 2.5).unwrap();
        // Each amount is 0 or its switch's value, by two big-M rows.
        let mut amounts = Vec::new();
        for _ in 0..3 {
            let amount = model.add_column(Column::continuous(0.0, -INFINITY, INFINITY)).unwrap();
            let switch = model.add_column(Column::binary(sign * 0.3)).unwrap();
            model.add_row(-INFINITY, Affine::new([(amount, 1.0), (switch, -1e4)], 0.0), 0.0).unwrap();
            model.add_row(0.0, Affine::new([(amount, 1.0), (switch, -1.0)], 0.0), INFINITY).unwrap();
            model.add_row(0.0, Affine::column(amount), 1.0).unwrap();
            amounts.push(amount);
        }
        let height = random.random_range(1..10);
        let [matrix, targets] = [3 * height, height]
            .map(|count| Vec::from_iter((0..count).map(|_| random.random_range(-2.0..2.0))));
        model.add_least_squares(&amounts, &matrix, &targets).unwrap();
        let value = |point: Vec<f64>| {
            let squares = matrix.chunks(3).zip(&targets).map(|(row, it)| (dot(row, &point) - it).powi(2));
            squares.sum::<f64>() + 0.3 * point.iter().sum::<f64>()
        };
        assert_keeps(&model, Some(2.5 + sign * binary_points(3).map(value).fold(INFINITY, f64::min)));
    }
}

#[test]
fn what_a_reader_made_is_written() {
    let nl = "g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n0 1\n0 0\n0 0 0 0 0\n\
        O0 0\no3\nn4\nv0\nb\n0 1 9\nk0\nG0 1\n0 1\n";
    for (text, optimum) in [
        (
            "max\n x + y - 3 b\nst\n i: b = 0 -> x <= 1\nbounds\n x <= 5\n y <= 1\nbin\n b\nsos\n s: S1 :: x:1 y:2\nend",
            2.0,
        ),
        ("min\n x + [ 2 y ^2 ] / 2\nst\n x + y >= 2\nbounds\n 3 <= x <= 9\nsemi\n x\nend", 3.0),
        ("min\n z\nst\n x + y >= 2\nGeneral Constraints\n n: z = NORM ( 2 ) ( x , y )\nend", 2_f64.sqrt()),
        ("ROWS\n N o\nCOLUMNS\n x o -2\nRHS\n r o -7\nQUADOBJ\n x x 2\nENDATA", 6.0),
        (nl, 4.0),
    ] {
        assert_keeps(&read(text).unwrap(), Some(optimum));
    }
}

#[test]
fn every_kind_of_bound_and_side_keeps_its_meaning() {
    let sides = [-INFINITY, -2.5, 0.0, 1.0, 1.25, INFINITY];
    for (lower, upper) in sides[..5].iter().flat_map(|&low| sides[1..].iter().map(move |&up| (low, up))) {
        for (is_row, integer, cost) in
            (0..8).map(|bits| (bits & 1 > 0, bits & 2 > 0, if bits < 4 { 1.0 } else { -1.0 }))
        {
            let mut model = Model::default();
            let (bounds, range) = if is_row {
                ((-INFINITY, INFINITY), (lower, upper))
            } else {
                ((lower, upper), (-INFINITY, INFINITY))
            };
            model.add_column(Column { integer, ..Column::continuous(cost, bounds.0, bounds.1) }).unwrap();
            for (lower, upper) in [range, (-7.0, 7.0)] {
                model.add_row(lower, Affine::column(0), upper).unwrap();
            }
            let points = (-28..=28).map(|it| f64::from(it) / 4.0).filter(|it| !integer || it.fract() == 0.0);
            assert_keeps(
                &model,
                points.filter(|it| (lower..=upper).contains(it)).map(|it| cost * it).reduce(f64::min),
            );
        }
    }
}

#[test]
fn odd_heads_and_empty_parts_keep_their_meaning() {
    let (x, y, constant) = (Affine::column(0), Affine::column(1), Affine::constant);
    let rotated = |w: &Affine, z: &Affine| Cone::rotated(1.0, w.clone(), z.clone()).unwrap();
    for (cone, square, optimum) in [
        (Cone::ordinary(constant(2.0)), &x, Some(-2.0)),
        (Cone::ordinary(constant(0.0)), &x, Some(0.0)),
        (Cone::ordinary(constant(-2.0)), &x, None),
        (Cone::ordinary(constant(1.0)), &constant(2.0), None),
        (Cone::ordinary(x.clone()), &constant(0.0), Some(0.0)),
        (Cone::ordinary(x.clone()), &constant(2.0), Some(2.0)),
        (Cone::ordinary(x.clone()), &x, Some(0.0)),
        (Cone::ordinary(y.clone()), &x, Some(-4.0)),
        (rotated(&y, &y), &x, Some(-4.0)),
        (rotated(&x, &y), &constant(2.0), Some(1.0)),
        (rotated(&y, &constant(1.0)), &x, Some(-2.0)),
        (rotated(&y, &constant(0.0)), &x, Some(0.0)),
        (rotated(&constant(-1.0), &x), &y, None),
    ] {
        let (mut model, mut cone) = (Model::default(), cone);
        model.add_column(Column::continuous(1.0, -9.0, 9.0)).unwrap();
        model.add_column(Column::continuous(0.0, 0.0, 4.0)).unwrap();
        model.add_row(-1.0, Affine::default(), 1.0).unwrap();
        cone.add_square(1.0, square).unwrap();
        model.add_cone(cone).unwrap();
        assert_keeps(&model, optimum);
    }
    for name in ["empty.lp", "empty.mps"] {
        let mut model = Model::default();
        model.set_objective(Sense::Maximize, -2.0).unwrap();
        model.add_row(1.0, Affine::default(), INFINITY).unwrap();
        let read = reread(&model, name);
        assert_eq!((read.objective(), read.rows), (model.objective(), model.rows));
    }
}

struct Nothing;

impl crate::model::Derivation for Nothing {
    fn derive(&self, _: &Model, _: &mut [f64]) {}

    fn settle(&self, _: &Model, _: &mut [f64]) -> bool {
        false
    }
}

#[test]
fn no_name_changes_the_meaning_of_a_file() {
    const LEGAL: [&str; 12] =
        ["a_b", "x1", "r1", "obj", "q0", "q0_z", "_end", "y(1,a)#2", "RHS", "RANGE", "MARKER", "e"];
    let odd = "a b|a\tb|a\nEnd|a+b|a-b|x<=1|c:|x^2|[x]|x[1]|x(1)|\\c|*c|$c|/2|.5|1|1e5|e1|E9x|end|End|st|free|inf|nan|nan(1)|\
        bin|BOUND|subject|to|'MARKER'|ENDATA|é|日本|a\u{a0}b|\0|a_b|x(";
    let long = ["n".repeat(255), "n".repeat(256), "n".repeat(5000), "é".repeat(300)];
    for (seed, mut random) in seeds(8) {
        let mut names: Vec<String> =
            odd.split('|').chain(LEGAL).map(String::from).chain(long.clone()).collect();
        names.shuffle(&mut random);
        let (mut model, mut cone, mut optimum) =
            (Model::default(), Cone::ordinary(Affine::constant(1e3)), 0.0);
        for (index, name) in names.iter().enumerate() {
            let (side, integer) = (f64::from(random.random_range(1..9)), random.random());
            model.add_column(Column { integer, ..Column::continuous(1.0, -INFINITY, INFINITY) }).unwrap();
            model.add_row(side, Affine::column(index), 20.0).unwrap();
            model.labels.name_up_to(index + 1, 0, name);
            cone.add_square(1.0, &Affine::column(index)).unwrap();
            optimum += side;
        }
        model.file = Some(
            FileVariables::new(&model, names.clone(), vec![], StandIns::default(), Box::new(Nothing)).into(),
        );
        cone.head = crate::cone::Head::Ordinary(Affine::new([(0, 1.0)], 1e3));
        model.add_cone(cone).unwrap();
        assert_keeps(&model, Some(optimum));
        for (file, rows_each) in [("m.lp", 2), ("m.mps", 1)] {
            let read = reread(&model, file);
            assert_eq!(read.columns[..names.len()], model.columns, "seed {seed}");
            for legal in LEGAL.into_iter().chain([long[0].as_str()]) {
                let index = names.iter().position(|name| name == legal).unwrap();
                assert_eq!(
                    (&*read.names().unwrap()[index], read.row_name(rows_each * index)),
                    (legal, Some(legal))
                );
            }
        }
    }
}

#[test]
fn a_refusal_keeps_the_old_file() {
    let (folder, mut model) = (tempfile::tempdir().unwrap(), Model::default());
    let mut cone = Cone::ordinary(Affine::constant(2.0));
    cone.add_linear(&Affine::column(model.add_column(Column::binary(0.0)).unwrap())).set_power(0.25).unwrap();
    model.add_cone(cone).unwrap();
    let mut huge = Model::default();
    huge.set_objective(Sense::Minimize, 1e25).unwrap();
    for name in ["m.lp", "m.mps", "m.cbf.gz"] {
        let path = folder.path().join(name);
        std::fs::write(&path, "old").unwrap();
        assert!(matches!(model.write(&path), Err(Error::Unsupported(cause)) if cause.contains("cone 0")));
        assert!(matches!(huge.write(&path), Err(Error::Unsupported(cause)) if cause.contains("constant")));
        assert_eq!(std::fs::read(path).unwrap(), b"old");
    }
    assert!(matches!(model.write(folder.path().join("m.nl")), Err(Error::Argument(_))));
    assert!(matches!(Model::default().write(folder.path().join("none/m.lp")), Err(Error::Io(_))));
}
