//! A file's bytes, without their compression and in UTF-8 if they were in UTF-16.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use crate::error::{Error, Result};

/// The most bytes in a file, after decompression.
pub(super) const MAX_BYTES: u64 = 1 << 31;
/// The most bytes in blank lines and comments. They need their own limit, since no count that the file declares bounds
/// them.
pub(super) const MAX_FILLER: usize = 1 << 24;
/// The first two bytes of every gzip file.
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
/// Large enough that reading takes few calls into the decoder.
const READ_BUFFER_BYTES: usize = 1 << 16;
/// What starts a line of comment in one of the formats.
const COMMENT_MARKS: &[u8] = b"#\\*";
/// Longer than the first word of any format.
const MAX_FIRST_WORD: usize = 32;

/// The bytes, without a byte-order mark. Those of a binary file pass unchanged.
pub(super) type Source<'a> = Box<dyn BufRead + 'a>;

pub(super) fn open<'a>(bytes: impl Read + 'a) -> Result<Source<'a>> {
    let (start, bytes) = peek(bytes)?;
    let (start, bytes) = if start == GZIP_MAGIC { peek(MultiGzDecoder::new(bytes))? } else { (start, bytes) };
    let unmarked_encoding = match start[..] {
        [1..=255, 0] => Some(UTF_16LE),
        [0, 1..=255] => Some(UTF_16BE),
        _ => None,
    };
    let decoded = DecodeReaderBytesBuilder::new().encoding(unmarked_encoding).strip_bom(true).build(bytes);
    Ok(Box::new(BufReader::with_capacity(READ_BUFFER_BYTES, decoded)))
}

/// The letters and digits that start the first line that is neither blank nor a comment, and the whole source again.
pub(super) fn first_word(mut source: Source<'_>) -> Result<(String, Source<'_>)> {
    let (mut passed, mut word, mut in_comment, mut line) = (Vec::new(), String::new(), false, 1);
    while passed.len() < MAX_FILLER && word.len() < MAX_FIRST_WORD {
        let Some(&byte) = source.fill_buf().map_err(|cause| read_error(line, &cause))?.first() else { break };
        match byte {
            _ if !in_comment && byte.is_ascii_alphanumeric() => word.push(char::from(byte)),
            _ if !word.is_empty() => break,
            b'\n' | b'\r' => (in_comment, line) = (false, line + usize::from(byte == b'\n')),
            _ if COMMENT_MARKS.contains(&byte) => in_comment = true,
            _ if in_comment || byte.is_ascii_whitespace() => {}
            _ => break,
        }
        passed.push(byte);
        source.consume(1);
    }
    Ok((word, Box::new(Cursor::new(passed).chain(source))))
}

/// Returns the first two bytes, and a reader that yields the whole input including them.
fn peek<'a>(mut source: impl Read + 'a) -> Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut start = Vec::new();
    source.by_ref().take(2).read_to_end(&mut start).map_err(|cause| read_error(1, &cause))?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(source))))
}

pub(super) fn read_error(line: usize, cause: &io::Error) -> Error {
    use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    match cause.kind() {
        InvalidData | InvalidInput | UnexpectedEof => {
            Error::Format(format!("line {line}: the gzip archive is damaged or cut off ({cause})"))
        }
        _ => Error::Io(cause.to_string()),
    }
}

/// In lower case, and without `.gz`.
pub(super) fn extension_of(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    name.trim_end_matches(".gz").rsplit('.').next().unwrap_or_default().into()
}
