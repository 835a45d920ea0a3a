//! CBF files, good and bad.

use std::io::{Read, Write};

use crate::{Error, Model, Sense};

/// max 3 x₀ − x₂ + 7 with x₀ ≤ 1 integer, (x₂, 2 x₀, x₁) quadratic and x₁ = 1.5.
const FILE: &str = "# a comment\nVER\n3\n\nOBJSENSE\nMAX\n\nVAR\n3 2\nL+ 1\nF 2\n\nINT\n1\n0\n\nCON\n5 3\nL- 1\nQ 3\nL= 1\n\n\
OBJACOORD\n2\n0 3\n2 -1\n\nOBJBCOORD\n7\n\nACOORD\n5\n0 0 1\n1 2 1\n2 0 2\n3 1 1\n4 1 1\n\nBCOORD\n2\n0 -1\n4 -1.5\n";

fn read(bytes: impl AsRef<[u8]>) -> crate::Result<Model> {
    Model::from_cbf(bytes.as_ref())
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_file_is_read_as_it_is_meant() {
    let model = read(FILE).unwrap();
    assert_eq!(model.objective(), (Sense::Maximize, 7.0));
    assert_eq!(model.value(&[1.0, 1.5, 2.5]), 7.5);
    assert!(model.is_feasible(&[1.0, 1.5, 2.5]).unwrap());
    for wrong in [[1.0, 1.5, 2.49], [2.0, 1.5, 9.0], [0.5, 1.5, 9.0], [1.0, 1.4, 9.0], [-1.0, 1.5, 9.0]] {
        assert!(!model.is_feasible(&wrong).unwrap(), "{wrong:?}");
    }
}

#[test]
fn version_4_is_read_where_its_cones_are_ours() {
    let file =
        |version: u32, cone: &str| read(format!("VER\n{version}\nOBJSENSE\nMIN\nVAR\n3 1\n{cone} 3\n"));
    assert!(file(4, "Q").unwrap().is_feasible(&[5.0, 3.0, 4.0]).unwrap());
    for (refused, cause) in [(file(4, "ONENORM"), "ONENORM"), (file(5, "Q"), "version 5")] {
        assert!(
            matches!(refused, Err(crate::Error::Unsupported(message)) if message.contains(cause)),
            "{cause}"
        );
    }
}

#[test]
fn a_rotated_cone_on_variables_has_the_factor_two() {
    let model = read("VER\n1\nOBJSENSE\nMIN\nVAR\n3 1\nQR 3\n").unwrap();
    assert!(model.is_feasible(&[1.0, 2.0, 2.0]).unwrap());
    assert!(
        !model.is_feasible(&[1.0, 2.0, 2.01]).unwrap() && !model.is_feasible(&[-1.0, -2.0, 0.0]).unwrap()
    );
}

#[test]
fn files_as_people_save_them_give_the_same_model() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let variants = [
        FILE.replace('\n', "\r\n").into_bytes(),
        FILE.replace('\n', "\r").into_bytes(),
        format!("\u{feff}{FILE}").into_bytes(),
        utf16(&format!("\u{feff}{FILE}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{FILE}"), u16::to_be_bytes),
        utf16(FILE, u16::to_le_bytes),
        [b"# Atamt\xfcrk\n", FILE.as_bytes()].concat(),
        FILE.replace(' ', " \t ").replace('\n', "  \n\t").into_bytes(),
        FILE.to_lowercase().into_bytes(),
        FILE.replace("\n\n", "\n").trim_end().as_bytes().to_vec(),
        gzip(FILE.as_bytes()),
    ];
    for (index, bytes) in variants.iter().enumerate() {
        assert_eq!(format!("{:?}", read(bytes)), format!("{:?}", read(FILE)), "variant {index}");
    }
}

#[test]
fn a_bad_file_is_refused_with_its_line_and_cause() {
    let cases = [
        ("4 -1.5", "4 -1,5", "line 42: '-1,5' has a comma"),
        ("4 -1.5", "4 NaN", "line 42: 'NaN' is not a finite number"),
        ("4 -1.5\n", "", "line 41: the file is cut off in BCOORD"),
        ("3 1 1", "3 3 1", "line 36: variable index 3 is out of range"),
        ("3 1 1", "2 0 1", "line 36: a second coefficient for row 2"),
        ("2 -1\n", "0 -1\n", "line 26: a second value for variable 0; the first is on line 25"),
        ("4 -1.5", "0 -1.5", "line 42: a second value for row 0; the first is on line 41"),
        ("CON\n5 3\nL- 1\nQ 3\nL= 1\n", "", "line 28: row 0 is used, but no CON section comes before it"),
        ("Q 3", "EXP 3", "line 20: exponential cones (EXP) are not supported"),
        ("Q 3", "Q 4", "line 21: the cones up to here hold 6 rows, but 5 were announced"),
        ("3 2\n", "99999999999 2\n", "line 9: 99999999999 variables are more than the limit"),
        ("3 2\nL+ 1\nF 2", "9000001 2\nL+ 1\nF 9000000", "line 42: 9000001 variables have only 7 entries"),
        ("5 3\nL- 1", "9000004 3\nL- 9000000", "line 42: 9000004 rows have only 7 entries"),
        ("VER\n3", "NAME model", "line 2: a CBF file starts with VER"),
    ];
    for (good, bad, message) in cases {
        let error = read(FILE.replace(good, bad)).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
    let packed = gzip(FILE.as_bytes());
    assert!(
        matches!(read(&packed[..packed.len() - 20]), Err(Error::Format(cause)) if cause.contains("cut off"))
    );
}

#[test]
fn sections_may_come_in_any_order_after_what_they_use() {
    let rows = "CON\n5 3\nL- 1\nQ 3\nL= 1\n";
    let late_rows = FILE.replace(rows, "").replace("\nACOORD", &format!("\n{rows}ACOORD"));
    let changed = format!("{FILE}CHANGE\nOBJACOORD\n1\n0 9\n");
    for text in [late_rows, changed] {
        assert_eq!(format!("{:?}", read(text)), format!("{:?}", read(FILE)));
    }
}

#[test]
fn endless_input_is_refused_early() {
    let cases = [
        ("", "0", 1, "line 5: the line is longer than 4096 bytes"),
        ("#", "x", 17, "line 5: the file holds more than 16 MiB of comments"),
        ("", "\n", 17, "16 MiB of comments and blank lines"),
        ("", "# a comment\n", 17, "16 MiB of comments and blank lines"),
        ("PSDVAR\n", "1\n", 1, "line 5: semidefinite cones"),
        ("VAR\n1 10000000\n", "F 1\n", 1, "line 8: the cones up to here hold 2 variables"),
        ("VAR\n1 1\nF 1\nINT\n50000000\n", "0\n", 1, "line 9: 50000000 entries are more than the limit"),
        ("VAR\n1 1\nF 1\nCON\n1 1\nF 1\nACOORD\n50000000\n", "0 0 1\n", 1, "line 14: a second coefficient"),
    ];
    for (start, repeated, mebibytes, message) in cases {
        let start = format!("VER\n1\nOBJSENSE\nMIN\n{start}");
        let tail = repeated.repeat((mebibytes << 20) / repeated.len());
        let mut source = start.as_bytes().chain(tail.as_bytes());
        let error = Model::from_cbf(&mut source).unwrap_err().to_string();
        assert!(error.contains(message) && !source.get_ref().1.is_empty(), "{error}");
    }
}
