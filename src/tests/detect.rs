//! The detector finds the binaries of a cone however it is written.

use super::draw::{Draw, Use};
use super::seeds;
use super::spell::Spelling;
use crate::{Affine, Column, Cone, Model};

#[test]
fn every_spelling_shows_the_same_binaries() {
    let mut compared = 0;
    for (seed, mut random) in seeds(2000) {
        let mut draw = Draw::new(&mut random);
        // Remove what changes the number of binaries: rows and conic constraints can fix some, and squares can add
        // some.
        draw.rows.clear();
        draw.terms.retain(|term| matches!(term.role, Use::Risk { .. } | Use::Ratio { .. }));
        draw.terms.iter_mut().for_each(|term| term.squares.clear());
        // Skip ratios with a continuous column in both `w` and `z`: the detector then has no reason to prefer `w z` to
        // the equivalent difference of squares.
        draw.terms.retain(|term| !matches!(&term.role, Use::Ratio { w, .. } if w.slopes[draw.tops.len()..].iter().any(|&it| it != 0.0)));
        let model = Spelling::new(&draw, &mut random).model;
        for (term, found) in draw.terms.iter().zip(model.inspect()) {
            if term.weights.len() > 1 {
                assert_eq!((found.binaries, found.squares), (term.weights.len(), 0), "seed {seed}");
                assert_eq!(found.rotated, matches!(term.role, Use::Ratio { .. }), "seed {seed}");
                compared += 1;
            }
        }
    }
    assert!(compared > 500);
}

#[test]
fn a_report_names_side_constraints_and_reasons() {
    let mut model = Model::default();
    for column in
        [Column::binary(0.0), Column::binary(0.0), Column::binary(0.0), Column::integer(0.0, 0.0, 5.0)]
    {
        model.add_column(column).unwrap();
    }
    let z = Affine::column(model.add_column(Column::continuous(1.0, 0.0, 10.0)).unwrap());
    model.add_row(f64::NEG_INFINITY, Affine::new([(0, 2.0), (1, 2.0), (2, 2.0)], 0.0), 5.0).unwrap();
    for columns in [0..3, 3..4] {
        let mut cone = Cone::ordinary(z.clone());
        columns.for_each(|column| _ = cone.add_square(2.0, &Affine::column(column)).unwrap());
        model.add_cone(cone).unwrap();
    }
    let found = model.inspect();
    assert_eq!(
        (found[0].binaries, found[0].reason, found[0].side_constraints[0].kind),
        (3, None, "cardinality")
    );
    assert_eq!(found[1].reason, Some("its integers take more than two values"));
}
