//! From a file's bytes to its lines: compression, encoding, line ends, comments and padding.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use crate::error::{Error, Result};

/// The longest accepted line in bytes, not counting its comment. The CBF standard allows 512.
const MAX_LINE: usize = 4096;
/// The most bytes of text in a file, after decompression.
const MAX_BYTES: u64 = 1 << 31;
/// The most bytes in blank lines, comment lines and the parts of comments past `MAX_LINE`. They need their own limit,
/// since no count that the file declares bounds them.
const MAX_FILLER: usize = 1 << 24;
/// The first two bytes of every gzip file.
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
/// Large enough that reading takes few calls into the decoder.
const READ_BUFFER_BYTES: usize = 1 << 16;

pub(super) struct Lines<'a> {
    source: Box<dyn BufRead + 'a>,
    /// The current line, without its comment and padding.
    pub text: String,
    pub number: usize,
    bytes: u64,
    filler: usize,
    after_return: bool,
    buffer: Vec<u8>,
}

impl<'a> Lines<'a> {
    pub fn new(source: impl Read + 'a) -> Result<Self> {
        let (start, source) = peek(source)?;
        let (start, source) =
            if start == GZIP_MAGIC { peek(MultiGzDecoder::new(source))? } else { (start, source) };
        let unmarked_encoding = match start[..] {
            [1..=255, 0] => Some(UTF_16LE),
            [0, 1..=255] => Some(UTF_16BE),
            _ => None,
        };
        let decoded =
            DecodeReaderBytesBuilder::new().encoding(unmarked_encoding).strip_bom(true).build(source);
        let source = Box::new(BufReader::with_capacity(READ_BUFFER_BYTES, decoded));
        Ok(Self {
            source,
            text: String::new(),
            number: 0,
            bytes: 0,
            filler: 0,
            after_return: false,
            buffer: Vec::new(),
        })
    }

    /// Moves to the next line that has content. False at the end of the file.
    pub fn advance(&mut self) -> Result<bool> {
        while self.read_line()? {
            let content = self.buffer.split(|&byte| byte == b'#').next().unwrap_or_default();
            if content.len() > MAX_LINE {
                return Err(
                    self.malformed(format!("the line is longer than {MAX_LINE} bytes; is this a CBF file?"))
                );
            }
            self.text.clear();
            // DOS editors end a file with Ctrl-Z.
            self.text.push_str(
                String::from_utf8_lossy(content).trim_matches(|c: char| c.is_whitespace() || c == '\x1a'),
            );
            if !self.text.is_empty() {
                return Ok(true);
            }
            self.count_filler(self.buffer.len() + 1, self.number)?;
        }
        Ok(false)
    }

    fn count_filler(&mut self, bytes: usize, line: usize) -> Result<()> {
        self.filler += bytes;
        if self.filler > MAX_FILLER {
            let cause = "the file holds more than 16 MiB of comments and blank lines, which is the limit";
            return Err(Error::Unsupported(format!("line {line}: {cause}")));
        }
        Ok(())
    }

    pub fn malformed(&self, cause: impl std::fmt::Display) -> Error {
        Error::Format(format!("line {}: {cause}", self.number.max(1)))
    }

    pub fn unsupported(&self, cause: impl std::fmt::Display) -> Error {
        Error::Unsupported(format!("line {}: {cause}", self.number))
    }

    /// Reads up to LF, CRLF or CR, keeping just enough of a long line to tell that it is too long.
    fn read_line(&mut self) -> Result<bool> {
        self.buffer.clear();
        loop {
            let line = self.number + 1;
            let chunk = self.source.fill_buf().map_err(|cause| read_error(line, &cause))?;
            let Some(&first) = chunk.first() else {
                self.number += usize::from(!self.buffer.is_empty());
                return Ok(!self.buffer.is_empty());
            };
            if std::mem::take(&mut self.after_return) && first == b'\n' {
                self.source.consume(1);
                continue;
            }
            let end = chunk.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            let length = end.unwrap_or(chunk.len());
            let kept = length.min(MAX_LINE + 1 - self.buffer.len());
            self.buffer.extend_from_slice(&chunk[..kept]);
            self.after_return = end.is_some_and(|at| chunk[at] == b'\r');
            let used = length + usize::from(end.is_some());
            self.source.consume(used);
            self.bytes += used as u64;
            self.count_filler(length - kept, line)?;
            if self.bytes > MAX_BYTES {
                return Err(self.unsupported("the file holds more than 2 GiB of text, which is the limit"));
            }
            if end.is_some() || (self.buffer.len() > MAX_LINE && !self.buffer.contains(&b'#')) {
                self.number += 1;
                return Ok(true);
            }
        }
    }
}

/// Returns the first two bytes, and a reader that yields the whole input including them.
fn peek<'a>(mut source: impl Read + 'a) -> Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut start = Vec::new();
    source.by_ref().take(2).read_to_end(&mut start).map_err(|cause| read_error(1, &cause))?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(source))))
}

fn read_error(line: usize, cause: &io::Error) -> Error {
    use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    match cause.kind() {
        InvalidData | InvalidInput | UnexpectedEof => {
            Error::Format(format!("line {line}: the gzip archive is damaged or cut off ({cause})"))
        }
        _ => Error::Io(cause.to_string()),
    }
}
