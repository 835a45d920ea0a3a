//! Conflicts against enumeration, and the names that they are told by.

use std::sync::atomic::{AtomicUsize, Ordering};

use rand::Rng;

use super::files::read;
use super::{Random, options, seeds};
use crate::{Affine, Column, Cone, Conflict, Error, Model, Options};

const INFINITY: f64 = f64::INFINITY;
const BINARIES: usize = 3;
/// Without their bounds, the two general integers are enumerated this far. No row or cone needs more of them.
const REACH: i32 = 30;

fn draw(random: &mut Random) -> Model {
    let mut model = Model::default();
    let mut whole = |least: i32, most: i32| f64::from(random.random_range(least..=most));
    for _ in 0..BINARIES {
        let (lower, upper) = [(1.0, 1.0), (0.0, 0.0), (0.0, 1.0), (0.0, 1.0)][whole(0, 3) as usize];
        model.add_column(Column::integer(whole(-3, 3), lower, upper)).unwrap();
    }
    for _ in 0..2 {
        model.add_column(Column::integer(whole(-3, 3), whole(-3, 1), whole(2, 4))).unwrap();
    }
    for _ in 0..whole(2, 6) as usize {
        let mut terms: Vec<_> = (0..BINARIES).map(|column| (column, whole(-2, 2))).collect();
        terms.extend([(BINARIES, whole(-1, 1)), (BINARIES + 1, whole(-1, 1))]);
        let (side, width) = (whole(-4, 3), [0.0, 2.0, INFINITY, INFINITY][whole(0, 3) as usize]);
        model.add_row(side, Affine::new(terms, 0.0), side + width).unwrap();
    }
    for _ in 0..whole(0, 2) as usize {
        let mut cone = Cone::ordinary(Affine::constant(whole(1, 4) + 0.1));
        cone.add_linear(&Affine::new((0..BINARIES).map(|column| (column, whole(0, 3))), 0.0));
        cone.add_square(1.0, &Affine::new([(BINARIES + whole(0, 1) as usize, 1.0)], whole(-3, 3))).unwrap();
        model.add_cone(cone).unwrap();
    }
    model
}

fn has_point(model: &Model, set: &Conflict) -> bool {
    let pairs = || (-REACH..=REACH).flat_map(|first| (-REACH..=REACH).map(move |second| [first, second]));
    let mut points = (0..8).flat_map(|bits| {
        pairs().map(move |[a, b]| [bits & 1, bits >> 1 & 1, bits >> 2, a, b].map(f64::from))
    });
    points.any(|point| {
        set.lower.iter().all(|&column| point[column] >= model.columns[column].lower)
            && set.upper.iter().all(|&column| point[column] <= model.columns[column].upper)
            && set
                .rows
                .iter()
                .map(|&it| &model.rows[it])
                .all(|row| (row.lower..=row.upper).contains(&row.form.value(&point)))
            && set
                .cones
                .iter()
                .map(|&it| &model.cones[it])
                .all(|cone| cone.norm(&point) <= cone.head.radius(&point))
    })
}

fn lists(set: &mut Conflict) -> [&mut Vec<usize>; 4] {
    [&mut set.rows, &mut set.cones, &mut set.lower, &mut set.upper]
}

#[test]
fn a_conflict_is_infeasible_and_minimal() {
    let mut counts = [0; 2];
    for (seed, mut random) in seeds(300) {
        let model = draw(&mut random);
        let [rows, cones, lower, upper] =
            [model.rows.len(), model.cones.len(), 5, 5].map(|count| (0..count).collect());
        let is_feasible = has_point(&model, &Conflict { rows, cones, lower, upper, is_minimal: false });
        // None of these may make a feasible part look infeasible.
        let conflict =
            model.conflict(&options(&[("cutoff", "-1000"), ("parts", "4"), ("part", "3")])).unwrap();
        assert_eq!(conflict.is_none(), is_feasible, "seed {seed}");
        let Some(mut conflict) = conflict else { continue };
        assert!(!has_point(&model, &conflict), "seed {seed}: {conflict:?}");
        counts[usize::from(conflict.is_minimal)] += 1;
        for list in (0..4).filter(|_| conflict.is_minimal).collect::<Vec<_>>() {
            for place in 0..lists(&mut conflict)[list].len() {
                let mut smaller = conflict.clone();
                lists(&mut smaller)[list].remove(place);
                assert!(has_point(&model, &smaller), "seed {seed}: {conflict:?} has {smaller:?}");
            }
        }
    }
    // Integers without bounds leave a few trials undecided.
    assert!(counts[1] >= 20 * counts[0], "{counts:?}");
}

#[test]
fn an_interrupt_at_any_time_leaves_an_infeasible_set() {
    let mut cut_short = 0;
    for (seed, mut random) in seeds(100) {
        let (model, polls, last) = (draw(&mut random), AtomicUsize::new(0), random.random_range(0..30));
        match model
            .conflict(Options::default().set_interrupt(move || polls.fetch_add(1, Ordering::Relaxed) == last))
        {
            Ok(Some(conflict)) => {
                assert!(!has_point(&model, &conflict), "seed {seed}");
                cut_short += usize::from(!conflict.is_minimal);
            }
            Ok(None) => assert!(model.solve(&Options::default()).unwrap().solution.is_some(), "seed {seed}"),
            Err(error) => assert!(error.to_string().contains("interrupted"), "seed {seed}: {error}"),
        }
    }
    assert!(cut_short > 0);
    let late = Model::default().conflict(&options(&[("time_limit", "0")]));
    assert!(matches!(late, Err(Error::Unsupported(cause)) if cause.contains("time_limit")));
}

#[test]
fn a_cone_keeps_the_fixings_that_make_its_root_real() {
    let (mut model, mut cone) = (Model::default(), Cone::ordinary(Affine::constant(1.0)));
    model.add_column(Column::integer(0.0, 0.0, 0.0)).unwrap();
    cone.add_linear(&Affine::new([(0, -9.0)], 4.0));
    model.add_cone(cone).unwrap();
    let conflict = model.conflict(&Options::default()).unwrap().unwrap();
    assert_eq!((conflict.cones, conflict.upper), (vec![0], vec![0]));
}

fn names(model: &Model) -> [String; 2] {
    let rows = (0..model.rows.len()).map(|row| model.row_name(row).unwrap_or("?"));
    let cones = (0..model.cones.len()).map(|cone| model.cone_name(cone).unwrap_or("?"));
    [Vec::from_iter(rows).join(" "), Vec::from_iter(cones).join(" ")]
}

#[test]
fn rows_and_cones_have_the_names_of_their_constraints() {
    let roots =
        "( PLUS , -1 , -1 ) ( SQRT , -1 , 0 ) ( VARIABLE , a , 1 ) ( SQRT , -1 , 0 ) ( VARIABLE , b , 3 )";
    let text = format!(
        "min\n cost: z + t + u + [ 2 x ^2 ] / 2\nst\n first: x + y >= 1\n x - y <= 3\n disc: [ x ^2 + y ^2 ] <= 25\n \
        flat: [ a ^2 + b ^2 ] <= 1\n ball: [ y ^2 ] <= 9\n when: a = 1 -> x <= 1\nbounds\n x <= 5\n y <= 5\nbin\n a b\n\
        sos\n one: S1 :: a:1 b:2\nGeneral Constraints\n sum: t = NL : {roots}\n size: u = ABS ( y )\n norm: z = NORM ( 2 ) ( x , y )\nend"
    );
    assert_eq!(
        names(&read(text).unwrap()),
        ["first ? one when flat sum size size size", "disc ball sum sum norm cost"]
    );

    let mut model = read("min\n x\nst\n a: x >= 1\n b: x >= 2\n c: x >= 3\nend").unwrap();
    model.add_row(0.0, Affine::column(0), 2.5).unwrap();
    model.remove_rows(&[1]).unwrap();
    assert_eq!(names(&model)[0], "a c ?");
    assert_eq!(model.conflict(&Options::default()).unwrap().unwrap().rows, [1, 2]);
}
