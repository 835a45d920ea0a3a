//! Any sequence of calls into the C ABI that keeps the header's rule for pointers.
//!
//! With `POLYCUT_FUZZ_TRACE=1`, each call is printed with its arguments.
#![no_main]

#[macro_use]
mod call;
mod callbacks;
mod edit;
mod host;
mod input;
mod model;
mod node;
mod world;

// Nothing else names the crate, and it would not be linked.
use polycut as _;

/// Generated from the header, so that a changed signature fails to compile.
#[allow(non_camel_case_types, dead_code, unused_imports)]
mod abi {
    include!(concat!(env!("OUT_DIR"), "/polycut.rs"));
}

libfuzzer_sys::fuzz_target!(init: keep_the_panic_hook(), |bytes: &[u8]| world::World::run(bytes));

/// The library's first call silences the panics that it catches. libFuzzer's hook shows where they are.
fn keep_the_panic_hook() {
    let hook = std::panic::take_hook();
    // SAFETY: NULL is allowed.
    unsafe { abi::polycut_options_free(std::ptr::null_mut()) };
    std::panic::set_hook(hook);
}
