//! What the targets `lp` and `mps` check: any bytes are a model or a clear error, and a small model can be inspected.

use polycut::{Error, Model};

/// Larger models reach no other code, and slow the search.
const MAX_SIZE: usize = 64;

pub fn read(bytes: &[u8], extension: &str) {
    let path = std::env::temp_dir().join(format!("polycut-fuzz-{}.{extension}", std::process::id()));
    std::fs::write(&path, bytes).expect("the folder for temporary files can be written");
    let read = Model::read(&path);
    std::fs::remove_file(&path).expect("the file was just written");
    match read {
        Ok(model) => {
            let columns = model.columns();
            assert!(model.names().is_none_or(|names| names.len() <= columns.len()));
            assert!(columns.iter().all(|it| it.lower < f64::INFINITY && it.upper > f64::NEG_INFINITY));
            assert!(columns.iter().all(|it| it.cost.is_finite()) && model.objective().1.is_finite());
            for row in model.rows().iter() {
                assert!(row.terms().all(|(column, value)| column < columns.len() && value.is_finite()));
                assert!(row.lower < f64::INFINITY && row.upper > f64::NEG_INFINITY, "{row:?}");
            }
            if columns.len() <= MAX_SIZE {
                model.inspect();
            }
        }
        Err(Error::Format(message) | Error::Unsupported(message)) => {
            assert!(message.contains(": line ") && !message.contains(char::is_control), "{message:?}");
        }
        Err(other) => panic!("the file can only be malformed or unsupported: {other:?}"),
    }
}
