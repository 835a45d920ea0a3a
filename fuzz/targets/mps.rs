//! Any bytes as an MPS file.
#![no_main]

mod text;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| text::read(bytes, "mps"));
