//! NL files, good and bad.

use std::io::Write;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::{Error, Model, Result, Sense};

/// With z = x₀, a binary x₁, an integer x₂ in [0, 3] and a binary x₃, this is max 3 x₁ + x₂ + 2 x₃ − z + 7 with
/// √(4 x₁ + x₂² / 4) ≤ z and 1 ≤ x₂ + x₃ + 1 ≤ 4. Exactly the real numbers have a point, which `binary` relies on.
const FILE: &str = "g3 1 1 0 # a comment;4 2 1 1 0;1 0;0 0;3 0 0;0 0 0 1;1 0 0 2 0;5 4;0 0;0 1 0 0 0;\
S0 1 priority;1 5;V4 1 0;1 4.0;o3;o5;v2;s2;l4;C0;o39;v4;C1;o44;n0.0;O0 1;o1;n9.0;n2.0;d1;0 0.0;x1;1 1.0;\
r;1 0.0;0 1.0 4.0;b;3;0 0.0 1.0;0 0.0 3.0;2 0.0;k3;1;2;4;J0 3;0 -1.0;1 0.0;2 0.0;J1 2;2 1.0;3 1.0;\
G0 4;0 -1.0;1 3.0;2 1.0;3 2.0;";
const HEADER_LINES: usize = 10;

/// A folder of its own for each file, since names are looked for beside it.
struct Folder(PathBuf);

impl Folder {
    fn new() -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("polycut-nl-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let folder = Self(std::env::temp_dir().join(name));
        std::fs::create_dir_all(&folder.0).unwrap();
        folder
    }

    fn with(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.0.join(name), bytes).unwrap();
        self.0.join(name)
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.0);
    }
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Model> {
    Model::read(Folder::new().with("model", bytes))
}

fn text(file: &str) -> String {
    file.replace(';', "\n")
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn binary(file: &str, is_big_endian: bool) -> Vec<u8> {
    let mut lines: Vec<_> = file.split_terminator(';').collect();
    lines[5] = if is_big_endian { "0 0 2 1" } else { "0 0 1 1" };
    let mut bytes = format!("b{}\n", &lines[..HEADER_LINES].join("\n")[1..]).into_bytes();
    let ordered = |little: &[u8]| -> Vec<u8> {
        if is_big_endian { little.iter().rev().copied().collect() } else { little.to_vec() }
    };
    let mut in_ranges = false;
    for line in &lines[HEADER_LINES..] {
        let has_letter = line.starts_with(char::is_alphabetic);
        in_ranges = if has_letter { ["r", "b"].contains(line) } else { in_ranges };
        let (key, rest) = line.split_at(usize::from(has_letter || in_ranges));
        bytes.extend(key.bytes());
        for word in rest.split_whitespace() {
            bytes.extend(match (word.parse::<i32>(), word.parse::<f64>()) {
                (Ok(short), _) if key == "s" => ordered(&(short as i16).to_le_bytes()),
                (Ok(whole), _) => ordered(&whole.to_le_bytes()),
                (_, Ok(real)) => ordered(&real.to_le_bytes()),
                _ => [ordered(&(word.len() as i32).to_le_bytes()), word.into()].concat(),
            });
        }
    }
    bytes
}

/// A file with three variables in [0, 10], some defined ones, and the constraint `expression ≤ 1`.
fn with_constraint(definitions: &str, expression: &str) -> String {
    let defined = definitions.matches('V').count();
    let header = format!("g3 1 1 0;3 1 0 0 0;1 0;0 0;3 0 0;0 0 0 1;0 0 0 0 0;0 0;0 0;0 {defined} 0 0 0");
    text(&format!("{header};{definitions}C0;{expression};r;1 1;b;0 0 10;0 0 10;0 0 10;"))
}

fn message_of(read: Result<Model>) -> (bool, String) {
    match read {
        Err(Error::Format(message)) => (false, message),
        Err(Error::Unsupported(message)) => (true, message),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_file_is_read_as_it_is_meant() {
    let model = read(text(FILE)).unwrap();
    assert_eq!(model.objective(), (Sense::Maximize, 7.0));
    assert_eq!(model.value(&[2.5, 1.0, 3.0, 0.0]), 10.5);
    assert!(model.is_feasible(&[2.5, 1.0, 3.0, 0.0]).unwrap());
    let wrong = [[2.49, 1.0, 3.0, 0.0], [9.0, 1.0, 3.0, 1.0], [9.0, 0.5, 1.0, 0.0], [9.0, 1.0, 1.5, 0.0]];
    for point in wrong.into_iter().chain([[9.0, 1.0, 0.0, 0.5], [9.0, 1.0, 0.0, 2.0]]) {
        assert!(!model.is_feasible(&point).unwrap(), "{point:?}");
    }
    assert_eq!(format!("{:?}", model.start_in_file()), "[NaN, 1.0, NaN, NaN]");
}

#[test]
fn binary_gzipped_and_odd_text_give_the_same_model() {
    let (plain, little) = (text(FILE), binary(FILE, false));
    let odd = format!("\u{feff}{}", FILE.replace(';', " \t# so\r\n\r\n"));
    let expected = format!("{:?}", read(&plain).unwrap());
    for bytes in [gzip(&plain), gzip(&little), little, binary(FILE, true), odd.into()] {
        assert_eq!(format!("{:?}", read(bytes).unwrap()), expected);
    }
}

#[test]
fn a_broken_file_is_told_by_its_line_and_cause() {
    for (right, wrong, expected) in [
        ("4 2 1 1 0", "4 two", "line 2: expected the numbers of variables, constraints and objectives"),
        ("3 0 0;", "5 0 0;", "line 5: the nonlinear variables do not fit"),
        ("1 0 0 2 0", "2 0 0 2 0", "line 7: there are more integer variables"),
        ("v2", "v4", "line 17: variable 4 does not exist, or is not yet defined"),
        ("l4", "l0", "line 15: this divides by zero"),
        ("o44;n0.0", "o39;n-1", "line 24: this operator gives NaN"),
        ("o44", "o99", "line 24: there is no operator o99"),
        ("n9.0", "n1e20", "line 28: a number is 1e20"),
        ("n9.0", "n9 9", "line 28: expected the end of the line, but found '9'"),
        ("C1", "C0", "line 23: the segment C0 is given twice"),
        ("C1", "C2", "line 23: constraint 2 does not exist"),
        ("2 0.0;k", "2 nan;k", "line 41: a bound is not a number"),
        ("2 0.0;k", "2 inf;k", "line 41: a bound is infinite on the wrong side"),
        ("k3", "Z3", "line 42: expected the letter of a segment, but found 'Z3'"),
        ("4 2 1 1 0", "9000000 2 1", "line 13: variable 4 exists already"),
        ("G0 4", "G0 2000000000", "line 57: the file ends within a segment"),
    ] {
        let (is_refusal, message) = message_of(read(text(&FILE.replacen(right, wrong, 1))));
        assert!(!is_refusal && message.contains(expected), "{wrong}: {message}");
    }
}

#[test]
fn a_file_that_is_cut_off_anywhere_is_malformed() {
    let (plain, bytes) = (text(FILE), binary(FILE, false));
    let lines = plain.match_indices('\n').map(|end| &plain.as_bytes()[..end.0]).rev().skip(1);
    for start in lines.chain((2..bytes.len()).map(|length| &bytes[..length])) {
        assert!(matches!(read(start), Err(Error::Format(_))), "{}", start.escape_ascii());
    }
}

#[test]
fn what_is_no_cone_is_refused_by_its_name_and_place() {
    for (right, wrong, expected) in [
        ("o39", "o43", "line 21: the function log"),
        ("o39", "o57", "line 21: the function round"),
        ("s2", "s1", "line 20: constraint 'C0'"),
        ("s2", "v1", "line 16: a variable in an exponent"),
        ("o39", "o16;o39", "line 20: constraint 'C0'"),
        ("1 0.0;0 1.0", "5 1 2;0 1.0", "line 35: a complementarity constraint"),
        ("C1", "L0", "line 23: a logical constraint"),
        ("S0 1 priority;1 5", "F0 0 1 gamma", "line 11: the imported function 'gamma'"),
        ("S0 1 priority;1 5", "S0 3 sosno;1 -1;2 -1;3 -1", "line 11: an SOS2 constraint"),
        ("S0 1 priority", "S0 1 sos", "line 11: an SOS2 constraint"),
    ] {
        let file = FILE.replacen(right, wrong, 1);
        let (is_refusal, message) = message_of(read(text(&file)));
        assert!(is_refusal && message.contains(expected) && message.contains("--host scip"), "{message}");
        let (is_refusal, message) = message_of(read(binary(&file, true)));
        let name = expected.split_once(':').unwrap().1;
        assert!(is_refusal && message.contains(": byte ") && message.contains(name), "{message}");
    }
    let bytes = binary(&FILE.replace("o39", "o43"), false);
    let offset = bytes.windows(2).position(|pair| pair == [b'o', 43]).unwrap();
    assert!(message_of(read(bytes)).1.contains(&format!("byte {offset}:")));
}

#[test]
fn a_set_of_type_one_allows_one_member() {
    let file = FILE.replace("S0 1 priority;1 5", "S0 2 sosno;1 7;3 7;S4 2 ref;1 1.0;3 2.0");
    let model = read(binary(&file, false)).unwrap();
    let allows = |first, second| model.is_feasible(&[9.0, first, 1.0, second]).unwrap();
    assert!(allows(1.0, 0.0) && allows(0.0, 1.0) && !allows(1.0, 1.0));
}

#[test]
fn the_order_of_variables_tells_the_integers() {
    // The comment, the nonlinear variables, the integers, the objective's variables, and which are integers.
    for (comment, nonlinear, integers, gradient, expected) in [
        ("# AMPL", "4 6 2", "1 0 1 1 1", "014567", "01010101"),
        ("# AMPL", "4 2 2", "0 1 0 2 0", "01", "00110001"),
        ("", "4 6 2", "1 0 1 1 1", "0145", "01010101"),
        // JuMP's way to count, with the objective's own variables last, and first.
        ("", "3 4 1", "0 0 0 1 1", "0345", "00100100"),
        ("", "4 3 1", "1 0 0 2 1", "012", "00101101"),
    ] {
        let count = gradient.len();
        let entries: String = gradient.chars().map(|index| format!("{index} 1;")).collect();
        let header =
            format!("g3 1 1 0{comment};8 0 1;0 0;0 0;{nonlinear};0 0;{integers};0 {count};0 0;0 0 0 0 0");
        let model =
            read(text(&format!("{header};O0 0;n0;b;{}G0 {count};{entries}", "3;".repeat(8)))).unwrap();
        let found: String = model.columns().iter().map(|it| if it.integer { '1' } else { '0' }).collect();
        assert_eq!(found, expected, "{nonlinear}");
    }
}

#[test]
fn names_come_from_the_files_beside_it() {
    let folder = Folder::new();
    let path = folder.with("a.b.nl.gz", gzip(text(FILE)));
    let names = || Model::read(&path).unwrap().names().unwrap().join(" ");
    assert_eq!(names(), "x0 x1 x2 x3");
    folder.with("a.b.col", "z\r\nx['#1']\r\nn\r\ny\r\n");
    assert_eq!(names(), "z x['#1'] n y");
    folder.with("a.b.col", "of\nanother\nmodel\n");
    assert_eq!(names(), "x0 x1 x2 x3");
    folder.with("a.b.row", "risk\nlimit\ngain\n");
    let concave = folder.with("a.b.nl", text(&FILE.replace("o39", "o16;o39")));
    assert!(message_of(Model::read(concave)).1.contains("constraint 'risk'"));
}

#[test]
fn deep_sums_and_chains_of_definitions_are_read() {
    const DEPTH: usize = 100_000;
    let halves = (3..1003).map(|index| format!("V{index} 0 0;o2;n0.5;o0;v{0};v{0};", index - 1));
    for file in [
        with_constraint("", &format!("{}v2", "o16;".repeat(DEPTH))),
        with_constraint("", &format!("{}v2{}", "o0;".repeat(DEPTH), ";n0".repeat(DEPTH))),
        with_constraint(&halves.collect::<String>(), "v1002"),
    ] {
        let model = read(file).unwrap();
        assert!(
            model.is_feasible(&[9.0, 9.0, 1.0]).unwrap() && !model.is_feasible(&[0.0, 0.0, 1.01]).unwrap()
        );
    }
    let squares = (3..103).map(|index| format!("V{index} 0 0;o2;v{0};v{0};", index - 1));
    for (file, cause) in [
        (with_constraint("", &format!("{}v2", "o39;".repeat(DEPTH))), "nested too deep"),
        (with_constraint(&squares.collect::<String>(), "v102"), "more than 100 factors"),
        (with_constraint("", &format!("{}o39;v2", "o2;n1e19;".repeat(20))), "multiply to 1e20"),
    ] {
        assert!(matches!(message_of(read(file)), (true, message) if message.contains(cause)), "{cause}");
    }
}

#[test]
fn products_of_sums_are_multiplied_out() {
    // x₀ (x₀ + x₁ − 1) + (x₁ + 1) (x₁ + 0.5) ≤ 1
    let model = read(with_constraint("", "o0;o2;v0;o54;3;v0;v1;n-1;o2;o0;v1;n1;o0;v1;n0.5")).unwrap();
    for (first, second) in (0..20).flat_map(|first| (0..10).map(move |second| (first, second))) {
        let (x, y) = (0.083 * f64::from(first), 0.053 * f64::from(second));
        let holds = x * (x + y - 1.0) + (y + 1.0) * (y + 0.5) <= 1.0;
        assert_eq!(model.is_feasible(&[x, y, 0.0]).unwrap(), holds, "{x} {y}");
    }
}
