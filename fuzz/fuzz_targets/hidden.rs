//! Hidden degrees, as a file of Mercator's and as a table.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let header = b"# - beta: 2\n# Vertex Inf.Kappa ";
    _ = nearish_io::fuzzing::hidden(&[header, bytes].concat());
    _ = nearish_io::fuzzing::hidden(bytes);
});
