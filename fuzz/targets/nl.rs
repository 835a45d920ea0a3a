//! Any bytes as an NL file, in text or binary.
#![no_main]

use std::path::PathBuf;
use std::sync::LazyLock;

use polycut::{Error, Model};

/// Larger models reach no other code, and slow the search.
const MAX_SIZE: usize = 64;
const HEADER_LINES: usize = 10;
/// Parts of an expression, each of which is whole if an operand follows it.
const PREFIXES: [&str; 16] = [
    "o15",
    "o16",
    "o39",
    "o77",
    "o0\nv0",
    "o1\nv1",
    "o2\nv2",
    "o3\nn1",
    "o2\nn1e19",
    "o2\nn5e-324",
    "o2\nn0",
    "o3\nv0",
    "o11\n2\nv1",
    "o12\n2\nn1",
    "o54\n1",
    "o54\n3\nv0\nn1",
];

/// The reader takes a path, since it looks for names beside the file.
static FILE: LazyLock<PathBuf> =
    LazyLock::new(|| std::env::temp_dir().join(format!("polycut-fuzz-{}.nl", std::process::id())));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    std::fs::write(&*FILE, bytes).expect("the temporary folder takes a file");
    let read = Model::read(&*FILE);
    std::fs::remove_file(&*FILE).expect("the file is there");
    match read {
        Ok(model) if model.columns().len() <= MAX_SIZE => check(&model),
        Ok(_) => {}
        Err(Error::Format(message) | Error::Unsupported(message)) => {
            let has_place = message.contains(".nl: line ") || message.contains(".nl: byte ");
            assert!(has_place && !message.contains(char::is_control), "{message:?}");
        }
        Err(other) => panic!("a file can only be malformed or unsupported: {other:?}"),
    }
});

// Most changes of bytes break the file. Half of the time, an operand of a text file gets another operator instead.
libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let (mut lines, seed): (Vec<_>, _) = (data[..size].split(|&byte| byte == b'\n').collect(), seed as usize);
    let operands: Vec<_> =
        (HEADER_LINES..lines.len()).filter(|&at| matches!(lines[at], [b'o' | b'v' | b'n', ..])).collect();
    if seed & 1 == 0 && !operands.is_empty() && data[0] == b'g' {
        lines.insert(
            operands[(seed >> 12) % operands.len()],
            PREFIXES[(seed >> 1) % PREFIXES.len()].as_bytes(),
        );
        let text = lines.join(&b'\n');
        if text.len() <= max_size {
            data[..text.len()].copy_from_slice(&text);
            return text.len();
        }
    }
    libfuzzer_sys::fuzzer_mutate(data, size, max_size)
});

fn check(model: &Model) {
    let columns = model.columns();
    assert!(model.names().is_none_or(|names| names.len() <= columns.len()));
    for column in columns {
        assert!(column.cost.is_finite() && column.lower < f64::INFINITY && column.upper > f64::NEG_INFINITY);
    }
    for row in model.rows().iter() {
        assert!(row.terms().all(|(column, value)| column < columns.len() && value.is_finite()), "{row:?}");
        assert!(row.lower < f64::INFINITY && row.upper > f64::NEG_INFINITY, "{row:?}");
    }
    model.is_feasible(&vec![1.0; columns.len()]).expect("the point fits the model");
    model.inspect();
}
