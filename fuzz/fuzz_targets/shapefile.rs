//! The shapes of a shapefile.
#![no_main]

use nearish_io::{Options, fuzzing};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = fuzzing::read(&[b"\0\0\x27\x0a", bytes].concat(), &Options::default());
});
