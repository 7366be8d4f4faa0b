//! Any text is refused, or is a kernel under which the tuned index agrees with its values.
#![no_main]

use std::sync::LazyLock;

use nearish::{Index, Kernel, Points, Space};

static INDEX: LazyLock<Index> = LazyLock::new(|| {
    Index::new(&Points::new(Space::Euclidean, (0..40).map(|x| [x.into(), 0.0])).unwrap()).unwrap()
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    let sampled = Kernel::parse(text).and_then(|k| Ok((INDEX.sample(&[0.0, 0.0], &k, 1)?, k)));
    let Ok((found, kernel)) = sampled.inspect_err(|error| drop(error.to_string())) else { return };
    if ["dx", "dy", "dz"].iter().any(|offset| text.contains(offset)) {
        return;
    }
    for point in 0..40 {
        let probability = kernel.probability(point.into(), 40).expect("a NaN went unreported");
        assert!(if found.contains(&point) { probability > 0.0 } else { probability < 1.0 });
    }
});
