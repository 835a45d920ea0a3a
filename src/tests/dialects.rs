//! What particular programs write into LP, MPS and NL files.

use super::files::read;
use crate::{Column, Error, Model};

fn holds(model: &Model, point: &[f64]) -> bool {
    model.is_feasible(&model.with_auxiliaries(point).unwrap()).unwrap()
}

fn mps(text: &str) -> Model {
    read(format!("NAME\n{text};ENDATA").replace(';', "\n")).unwrap()
}

#[test]
fn a_binary_keeps_its_tighter_bounds_in_any_order() {
    for (bound, expected) in [
        ("FX b x 0", (0.0, 0.0)),
        ("FX b x 1", (1.0, 1.0)),
        ("LO b x 1", (1.0, 1.0)),
        ("UP b x 0", (0.0, 0.0)),
        ("UP b x 7", (0.0, 1.0)),
        ("MI b x", (0.0, 1.0)),
    ] {
        for lines in [format!("{bound}; BV b x"), format!("BV b x; {bound}")] {
            let model = mps(&format!("ROWS; N o;COLUMNS; x o 1;BOUNDS; {lines}"));
            assert_eq!(model.columns(), [Column::integer(1.0, expected.0, expected.1)], "{lines}");
        }
    }
    let semicontinuous = mps("ROWS; N o;COLUMNS; x o 1;BOUNDS; LO b x 2; UP b x 5; SC b x");
    assert_eq!([0.0, 1.0, 5.0, 6.0].map(|x| holds(&semicontinuous, &[x])), [true, false, true, false]);
}

#[test]
fn a_dollar_starts_a_comment_unless_it_starts_a_name() {
    let plain = "ROWS; N o; L r;COLUMNS; x o 1 r 2; y r 0;RHS; s r 8;BOUNDS; MI b x; UP b y 3";
    let commented = "ROWS; N o $ a b c; L r $r;COLUMNS; x o 1 r 2 $ 5; y r 0 $ empty column;RHS; s r 8 $ r 9;BOUNDS; \
        MI b x $; UP b y 3\t$tight";
    let named = "ROWS; N $o; L $r;COLUMNS; $x $o 1 $r 2; y $r 0;RHS; $s $r 8;BOUNDS; MI $b $x; UP $b y 3";
    let contents = |model: Model| (model.columns, model.rows);
    assert_eq!(contents(mps(commented)), contents(mps(plain)));
    assert_eq!(contents(mps(named)), contents(mps(plain)));
}

#[test]
fn lazy_constraints_of_each_level_are_rows_and_user_cuts_are_not() {
    let lp = "max; x;st; x <= 9;Lazy Constraints; 2 x <= 16;Lazy Constraints 2; x <= 7;Lazy Constraints 3; c: x <= 6;\
        User Cuts; x <= 50;end";
    let from_mps = mps(
        "ROWS; N o; L a;LAZYCONS; L b;LAZYCONS 2; L c;LAZYCONS 3; L d;USERCUTS; L e;COLUMNS; x a 1 b 2; \
        x c 1 d 1; x e 1;RHS; s a 9 b 16; s c 7 d 6; s e 50",
    );
    for model in [read(lp.replace(';', "\n")).unwrap(), from_mps] {
        let rows: Vec<_> = model.rows().iter().map(|row| (row.values[0], row.upper)).collect();
        assert_eq!(rows, [(1.0, 9.0), (2.0, 16.0), (1.0, 7.0), (1.0, 6.0)]);
    }
}

#[test]
fn each_section_of_a_matrix_has_its_own_factor() {
    // x² + x y + 3 y² is 15 at (1, 2).
    let start = "ROWS; N o; L r;COLUMNS; x o 0; y o 0;RHS; s r 15";
    let (triangle, whole) = ("; x x 2; y x 1; y y 6", "; x x 2; x y 1; y x 1; y y 6");
    for (section, entries) in [
        ("QSECTION o", triangle),
        ("QSECTION", triangle),
        ("QCMATRIX o", whole),
        ("QUADOBJ", "; x x 2 y 1; y y 6"),
    ] {
        let model = mps(&format!("{start};{section}{entries}"));
        assert_eq!(model.value(&model.with_auxiliaries(&[1.0, 2.0]).unwrap()), 15.0, "{section}");
    }
    for matrix in [format!("QSECTION r{triangle}"), "QCMATRIX r; x x 1; x y 0.5; y x 0.5; y y 3".into()] {
        let model = mps(&format!("{start};{matrix}"));
        assert!(holds(&model, &[1.0, 2.0]) && !holds(&model, &[1.01, 2.0]), "{matrix}");
    }
}

#[test]
fn a_fixed_variable_is_a_factor_of_a_product() {
    let model = read("min\n x\nst\n y + [ p * x ] >= 6\nbounds\n p = 3\nend").unwrap();
    assert!(holds(&model, &[1.0, 3.0, 3.0]) && !holds(&model, &[0.9, 3.0, 3.0]));
}

#[cfg(feature = "highs")]
#[test]
fn gurobis_extremes_and_polynomials_define_their_result() {
    // Rows set x and y, since a variable with equal bounds is only a number.
    let rows = " x = 4\n y = -6\nbounds\n y free\n z free";
    for (cost, in_lp, in_mps, value) in [
        (1, "MAX ( x , y , 2.5 )", "MAX g; z; x; y; 2.5", 4.0),
        (1, "MAX ( y , -2.5 )", "MAX g; z; y; -2.5", -2.5),
        (-1, "MIN ( x , y )", "MIN g; z; x; y", -6.0),
        (1, "NORM ( Inf ) ( x , y )", "NORM INF g; z; x; y", 6.0),
        (1, "NORM ( 1 ) ( x , y )", "NORM 1 g; z; x; y", 10.0),
        (1, "POW ( x ^ 1.5 )", "POW g; x z; 1.5", 8.0),
        (
            1,
            "POLY ( 1 x ^ 3 - 2 x ^ 1 + 3 x ^ 0 )",
            "POLY g; Options 0 0.01 0.001 -1 -1; x z; 3 1; 1 -2; 0 3",
            59.0,
        ),
    ] {
        let from_lp =
            read(format!("min\n {cost} z\nst\n{rows}\nGeneral Constraints\n g: z = {in_lp}\nend")).unwrap();
        let from_mps = mps(&format!(
            "ROWS; N o; E a; E b;COLUMNS; z o {cost}; x a 1; y b 1;RHS; s a 4 b -6;BOUNDS; FR b y; FR b z;GENCONS; {in_mps}"
        ));
        for model in [from_lp, from_mps] {
            let result = model.solve(&Default::default()).unwrap().solution.unwrap()[0];
            assert!((result - value).abs() < 1e-5 * value.abs(), "{in_lp}: {result}");
        }
    }
}

#[test]
fn scips_nl_has_no_entries_for_a_nonlinear_row_and_a_cut_is_still_seen() {
    // x y + x² + y² ≤ 7 and x − y ≥ 1. The header counts each of the first row's four uses of a variable.
    let start = "g3 1 1 0 # problem;2 2 0 0 0;1 0;0 0;2 2 0;0 0 0 1;0 0 0 1 0;6 0;0 0;0 0 0 0 0;b;0 0 9;0 0 9;r;1 7;2 1;\
        C0;o54;3;o2;v0;v1;o77;v0;o77;v1;C1;n0;";
    let file = |rest: &str| read(format!("{start}{rest}").replace(';', "\n"));
    let model = file("J1 2;0 1;1 -1;").unwrap();
    assert_eq!(model.columns().iter().map(|column| column.integer).collect::<Vec<_>>(), [false, true]);
    assert_eq!([[2.0, 1.0], [2.1, 1.0], [1.0, 1.0]].map(|point| holds(&model, &point)), [true, false, false]);
    // A writer of the segment k lists all entries.
    for cut in ["", "k1;2;J1 2;0 1;1 -1;"] {
        assert!(
            matches!(file(cut), Err(Error::Format(cause)) if cause.contains("entries in J segments")),
            "{cut}"
        );
    }
}
