//! The attributes of a shapefile.
#![no_main]

use nearish_io::fuzzing;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = fuzzing::attributes(bytes);
});
