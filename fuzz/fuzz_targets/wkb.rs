//! A geometry in well-known binary.
#![no_main]

use nearish_io::{Frame, Options, Series, read_frame};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let fetch = &|_, _| Ok(Series::Bytes(vec![Some(bytes.to_vec())]));
    let (columns, geometry) = (vec![("shape".to_owned(), false)], Some((0, String::new())));
    _ = read_frame(&Frame { columns, rows: 1, geometry, fetch }, &Options::default());
});
