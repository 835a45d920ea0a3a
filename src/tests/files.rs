//! LP and MPS files, good and bad.

use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering};

use rand::Rng;

use super::seeds;
use crate::{Column, Error, Model, Result, Sense};

const INFINITY: f64 = f64::INFINITY;

/// Reads the bytes from a file whose name does not tell the format.
pub(super) fn read(bytes: impl AsRef<[u8]>) -> Result<Model> {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let name = format!("polycut-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
    let path = std::env::temp_dir().join(name);
    std::fs::write(&path, bytes).unwrap();
    let model = Model::read(&path);
    std::fs::remove_file(path).unwrap();
    model
}

const LP: &str = "\\ a comment\nMaximize\n gain: 3 x[0,a-1] + 2y(1)#1 - z + 0 bin + 7\nSubject To\n \
    band: -1 <= x[0,a-1]\n  + y(1)#1 <= 4\n bin - y(1)#1 =< 2\n \
    risk: [ 9 x[0,a-1] ^ 2 + 16 y(1)#1 * y(1)#1 - z^2 ] <= 0\n\
    Bounds\n -inf <= y(1)#1 <= 5\n bin free\nBinaries\n x[0,a-1]\nGenerals\n bin\nEnd\n";

const MPS: &str = "* a comment\nNAME\nOBJSENSE\n MAX\nROWS\n N gain\n E band\n L cap\n L risk\n N spare\nCOLUMNS\n \
    m 'MARKER' 'INTORG'\n x[0,a-1] gain 3 band 1\n m 'MARKER' 'INTEND'\n y(1)#1 gain 2 band 1\n \
    y(1)#1 cap -1 spare 8\n z gain -1\n bin cap 1\nRHS\n rhs gain -7 band 4\n rhs cap 2\n other cap 9\n\
    RANGES\n band -5\nBOUNDS\n MI b y(1)#1\n UP b y(1)#1 5\n LI b bin -1e30\n\
    QCMATRIX risk\n x[0,a-1] x[0,a-1] 9\n y(1)#1 y(1)#1 16\n z z -1\nENDATA\n";

fn assert_is_the_sample(model: &Model) {
    let columns = [
        Column::binary(3.0),
        Column::continuous(2.0, -INFINITY, 5.0),
        Column::continuous(-1.0, 0.0, INFINITY),
        Column::integer(0.0, -INFINITY, INFINITY),
    ];
    assert_eq!((model.columns(), model.objective()), (&columns[..], (Sense::Maximize, 7.0)));
    let sides: Vec<_> = model.rows().iter().map(|row| (row.lower, row.upper)).collect();
    assert_eq!(sides, [(-1.0, 4.0), (-INFINITY, 2.0)]);
    assert!(model.is_feasible(&[1.0, 1.0, 5.0, 3.0]).unwrap());
    for wrong in [[1.0, 1.0, 4.99, 3.0], [1.0, 1.0, 5.0, 4.0], [0.0, -2.0, 9.0, 0.0]] {
        assert!(!model.is_feasible(&wrong).unwrap(), "{wrong:?}");
    }
}

#[test]
fn a_file_is_read_however_it_was_saved() {
    for text in [LP, MPS] {
        assert_eq!(read(text).unwrap().names().unwrap(), ["x[0,a-1]", "y(1)#1", "z", "bin"]);
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packed.write_all(text.as_bytes()).unwrap();
        let copies = [
            text.into(),
            packed.finish().unwrap(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            format!("\u{feff}{text}").into(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace(' ', "\t").into(),
            text.replace(' ', &" ".repeat(5000)).into(),
            text.to_uppercase().into(),
            text.to_lowercase().into(),
        ];
        copies.iter().for_each(|copy: &Vec<u8>| assert_is_the_sample(&read(copy).unwrap()));
    }
}

#[test]
fn names_in_latin_1_stay_apart() {
    let model = read(b"min\n \xe9 + \xe8\nend").unwrap();
    assert_eq!(model.names().unwrap(), ["é", "è"]);
}

#[test]
fn names_of_the_fixed_format_may_have_spaces() {
    let text = "NAME\nROWS\n N  COST\n G  ROW 1\nCOLUMNS\n    X 1       COST               2.0   ROW 1              1D1\n\
        RHS\n              ROW 1             -30.\nBOUNDS\n UP           X 1               -1.0\nENDATA\n";
    let model = read(text).unwrap();
    assert_eq!(model.names().unwrap(), ["X 1"]);
    assert_eq!(model.columns(), [Column::continuous(2.0, -INFINITY, -1.0)]);
    assert!(model.is_feasible(&[-3.0]).unwrap() && !model.is_feasible(&[-3.1]).unwrap());
}

#[test]
fn each_spelling_of_a_quadratic_objective_is_half_its_matrix() {
    let mps = |matrix: &str| format!("ROWS\n N o\nCOLUMNS\n x o 0\n y o 0\n{matrix}\n x x 2\n y y 6\nENDATA");
    let lp = "min\n [ 2 x ^2 + 2 x * y + 6 y ^2 ] / 2\nend".into();
    for text in [lp, mps("QUADOBJ\n x y 1"), mps("QMATRIX\n x y 1\n y x 1")] {
        let model = read(&text).unwrap();
        assert!(model.is_feasible(&[1.0, 2.0, 15.0]).unwrap(), "{text}");
        assert!(!model.is_feasible(&[1.0, 2.0, 14.9]).unwrap(), "{text}");
    }
}

#[test]
fn gurobis_functions_are_cones() {
    let lp = |function: &str| format!("min\n z + 0 x + 0 y\nGeneral Constraints\n g: z = {function}\nend");
    let mps = |lines: &str| format!("ROWS\n N o\nCOLUMNS\n z o 1\n x o 0\n y o 0\nGENCONS\n {lines}\nENDATA");
    let halved = "NL : ( DIVIDE , -1 , -1 ) ( SQUARE , -1 , 0 ) ( VARIABLE , y , 1 ) ( CONSTANT , 2 , 0 )";
    for (text, least) in [
        (lp("NORM ( 2 ) ( x , y )"), 5.0),
        (lp("ABS ( y )"), 4.0),
        (lp("POW ( x ^ 2 )"), 9.0),
        (lp(halved), 8.0),
        (mps("NORM 2 g\n z\n x\n y"), 5.0),
        (mps("ABS g\n z\n y"), 4.0),
        (mps("POW g\n Options 0 0.01 0.001 -1 -1\n x z\n 2"), 9.0),
        (mps("NL g\n z\n POW -1 -1\n VARIABLE y 0\n CONSTANT 2 0"), 16.0),
    ] {
        let model = read(&text).unwrap();
        assert!(model.is_feasible(&[least, 3.0, 4.0]).unwrap(), "{text}");
        assert!(!model.is_feasible(&[least - 0.01, 3.0, 4.0]).unwrap(), "{text}");
    }
}

#[test]
fn a_long_chain_of_sums_is_read_and_a_deep_one_of_roots_refused() {
    let chain = |operation: &str, leaves: bool| {
        let nodes = (0..20_000).map(|parent| format!(" {operation} -1 {}\n", parent - 1));
        let leaves =
            (if leaves { 0 } else { 19_999 }..20_000).map(|parent| format!(" VARIABLE x {parent}\n"));
        let tree: String = nodes.chain(leaves).collect();
        read(format!("ROWS\n N o\nCOLUMNS\n x o 1\nNLCONS\n c L 20000\n{tree}ENDATA"))
    };
    let model = chain("PLUS", true).unwrap();
    assert!(model.is_feasible(&[1.0]).unwrap() && !model.is_feasible(&[1.001]).unwrap());
    assert!(matches!(chain("SQRT", false), Err(Error::Unsupported(cause)) if cause.contains("nested")));
}

#[test]
fn a_broken_file_gets_its_line_and_cause() {
    for (text, good, bad, cause) in [
        (LP, "End\n", "", "line 15: expected End, but found the end of the file"),
        (LP, "- z +", "z +", "line 3: expected +, - or a section"),
        (LP, "3 x", "3,5 x", "line 3: expected a number below 1e20 in size, but found '3,5'"),
        (LP, "3 x", "1e20 x", "line 3: expected a number below 1e20"),
        (LP, "3 x", "nan x", "line 3: expected a number below 1e20"),
        (LP, "=< 2", "=< 2 z", "line 7: expected the end of the line"),
        (LP, "=< 2", "=<", "line 8: expected a number, but found 'risk'"),
        (LP, "<= 4", ">= 4", "line 5: constraint 'band': a range"),
        (LP, "z^2 ]", "z^2", "line 8: expected +, - or ]"),
        (LP, "z^2", "z^3", "line 8: constraint 'risk': an LP file can have no power but 2"),
        (LP, "bin free", "bin >= inf", "line 11: variable 'bin': no number lies between"),
        (LP, " bin -", " z = 1 -> bin -", "line 7: the constraint: 'z' is not binary"),
        (MPS, "ENDATA\n", "", "line 32: the file ends without ENDATA"),
        (MPS, "L cap", "X cap", "line 8: expected N, L, G or E"),
        (MPS, "L cap", "L band", "line 8: there is a row 'band' already"),
        (MPS, "z gain", "z loss", "line 17: ROWS has no row 'loss'"),
        (MPS, "z gain -1", "z gain one", "line 17: expected a number"),
        (MPS, "RANGES", "RANGE", "line 23: expected a section"),
        (MPS, "MI b", "XX b", "line 26: expected a type of bound"),
        (MPS, "b bin", "b box", "line 28: COLUMNS has no variable 'box'"),
    ] {
        match read(text.replacen(good, bad, 1)) {
            Err(Error::Format(message)) => assert!(message.contains(cause), "{message}"),
            other => panic!("{cause}: {other:?}"),
        }
    }
}

#[test]
fn a_file_with_misplaced_words_is_a_model_or_an_error_with_a_line() {
    const ODD: [&str; 8] = ["", "\n", "0", "-1", "1e19", "-1e-300", "inf", "é"];
    let functions = "min\n z + n\nGeneral Constraints\n n = NORM ( 2 ) ( x , y )\n z = NL : ( SQRT , -1 , -1 ) \
        ( SQUARE , -1 , 0 ) ( VARIABLE , y , 1 )\nsos\n S1 :: a : 1 b : 2\nst\n a = 1 -> b <= 0\nbin\n a b\nend";
    for (seed, mut random) in seeds(3000) {
        let mut words: Vec<_> = [LP, MPS, functions][seed as usize % 3].split(' ').collect();
        for _ in 0..random.random_range(1..4) {
            let [place, other] = [(); 2].map(|()| random.random_range(0..words.len()));
            words[place] = if random.random() { words[other] } else { ODD[other % ODD.len()] };
        }
        match read(words.join(" ")) {
            Ok(model) => assert!(model.names().unwrap().len() <= model.columns().len(), "seed {seed}"),
            Err(error) => assert!(error.to_string().contains(": line "), "seed {seed}: {error}"),
        }
    }
}

#[test]
fn a_variance_may_define_a_variable_that_is_not_negative() {
    let continuous = "min\n v\nst\n v - [ x ^2 - 1.5 x * y + y ^2 ] = 0\nend";
    assert!(read(continuous).unwrap().is_feasible(&[0.5, 1.0, 1.0]).unwrap());
    assert!(matches!(read(continuous.replace("= 0", "= -1")), Err(Error::Unsupported(_))));
}

#[test]
fn the_other_side_of_a_variance_gives_no_cone() {
    for (seed, mut random) in seeds(20) {
        let [a, b, c] = [1.0..2.0, 0.1..1.0, 1.0..2.0].map(|range| random.random_range(range));
        let model = read(format!("min\n v\nst\n v - [ {a} x ^2 + {b} x * y + {c} y ^2 ] = 0\nend")).unwrap();
        assert_eq!(model.cones.len(), 1, "seed {seed}");
    }
}

#[test]
fn what_a_model_cannot_hold_is_refused_by_name() {
    let norm = "General Constraints\n c: z = NORM ( 2 ) ( x , y )";
    for (rest, line, cause) in [
        (String::from(" c: [ x * y ] <= 1"), 4, "not known to be convex"),
        (" c: b = 1 -> x <= 1\nbin\n b".into(), 4, "'x' needs a finite bound"),
        (" c: b = 1 -> [ x ^2 ] <= 1".into(), 4, "not linear"),
        ("sos\n c: S1 :: x:1 y:2".into(), 5, "'x' needs a finite bound"),
        ("sos\n c: S2 :: x:1 y:2".into(), 5, "type 2"),
        ("bounds\n c >= 1\nsemi\n c".into(), 5, "no finite bound"),
        ("General Constraints\n c: z = AND ( x , y )".into(), 5, "'AND'"),
        (format!("{norm}\nbounds\n z >= 1"), 5, "only one of its sides"),
        (format!("{norm}\ngeneral\n z"), 5, "only one of its sides"),
        (format!("{norm}\nst\n z - x >= 1"), 5, "only one of its sides"),
        (format!("{norm}\nst\n z + w = 9\n w <= 5"), 5, "only one of its sides"),
    ] {
        match read(format!("min\n z\nst\n{rest}\nend")) {
            Err(Error::Unsupported(message)) => {
                let parts = [&format!("line {line}: "), "'c'", cause, "--host scip"];
                assert!(parts.iter().all(|part| message.contains(part)), "{message}");
            }
            other => panic!("{rest}: {other:?}"),
        }
    }
}

#[test]
fn an_objective_that_could_be_misread_is_an_error() {
    let unhalved = read("min\n x + [ 2 x ^2 ]\nst\n x >= 1\nend");
    assert!(
        matches!(unhalved, Err(Error::Format(cause)) if cause.contains("line 2") && cause.contains("/ 2"))
    );
    for (text, section) in [
        ("min\nst\n x >= 1\nNonlinear Objective\n( EXP , -1 , -1 ) ( VARIABLE , x , 0 )\nend", "Nonlinear"),
        ("NAME\nROWS\n N OBJ\nCOLUMNS\n x OBJ 1\nNLOBJ\n EXP -1 -1\n VARIABLE x 0\nENDATA", "NLOBJ"),
    ] {
        assert!(matches!(read(text), Err(Error::Unsupported(cause)) if cause.contains(section)), "{text}");
    }
}
