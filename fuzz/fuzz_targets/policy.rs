//! A policy file.
#![no_main]

use nearish_io::Policies;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = Policies::parse("input", &String::from_utf8_lossy(bytes));
});
