//! Measures what this machine takes for the things that no sampler can avoid.
//!
//! It prints JSON, with nanoseconds for each.

use std::hint::black_box;
use std::time::Instant;

use nearish::internal::{Key, advised};

/// The least time for each of `count` items, over a few rounds.
fn nanoseconds(count: usize, mut work: impl FnMut() -> u64) -> f64 {
    let mut round = || {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64() * 1e9 / count as f64
    };
    (0..5).map(|_| round()).fold(f64::INFINITY, f64::min)
}

fn main() {
    const COUNT: usize = 1 << 22;
    // As large as the index of 4.15 million points.
    const WORDS: usize = 11 << 20;
    let mut stream = Key::choice(1).stream();
    let mut words = advised(vec![0u64; WORDS]);
    words.fill(black_box(1));
    let places: Vec<u32> = (0..COUNT).map(|_| (stream.uniform() * WORDS as f64) as u32).collect();
    let random = nanoseconds(COUNT, || (0..COUNT).fold(0, |all, _| all ^ stream.bits()));
    let scattered = nanoseconds(COUNT, || places.iter().map(|&place| words[place as usize]).sum());
    println!(r#"{{"random_word": {random}, "scattered_read": {scattered}}}"#);
}
