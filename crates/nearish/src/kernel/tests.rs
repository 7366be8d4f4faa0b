//! Formulas mean what the manual says, and their intervals hold their values.

use fearless_simd::{Fallback, SimdBase, u32x16};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::interval::Interval;
use super::{Expression, Formula, Kernel, OtherNames, TableKey, Term, series, unpack_ranges};
use crate::space::{BINS, Bins};
use crate::{Parameters, Space};

fn parse(text: &str) -> crate::Result<Formula> {
    super::parse::kernel(text, OtherNames::Refused).map(|(formula, _)| formula)
}

fn value(text: &str, d: f64) -> f64 {
    parse(text).unwrap().among(50.0, 1.0).at(d)
}

#[test]
fn formulas_follow_the_usual_rules() {
    let e = std::f64::consts::E;
    for (text, d, expected) in [
        ("-d^2", 3.0, -9.0),
        ("2^3^2", 0.0, 512.0),
        ("2**-d", 1.0, 0.5),
        ("1-2-3 + 8/4/2", 0.0, -3.0),
        ("1.5e2 + .5 + 2E-1*d", 5.0, 151.5),
        ("n/d", 25.0, 2.0),
        ("0.3*(d<=5) + (d>5) + (d==5) + (d!=5) + (d>=6) + (d<5)", 5.0, 1.3),
        ("log(e) + ln(1) + sqrt(abs(-d)) + tanh(0)", 4.0, 3.0),
        ("min(d, 2, 3) * max(1, pi)", 7.0, std::f64::consts::TAU),
        ("sin(pi/6) + cos(d*pi)", 1.0, -0.5),
        ("500m + 2 km + 1e3mi + 2*min(d, 1m)", 1.0, 1611.846),
        ("step(2)", 2.0, 1.0),
        ("exponential(2)", 2.0, 1.0 / e),
        ("gaussian(2)", 4.0, 1.0 / (e * e)),
        ("power(2, 3)", 4.0, 1.0 / 9.0),
        ("fermi(3, 0.5)", 4.0, 1.0 / (1.0 + e)),
        ("fermi(3, n-50)", 3.0, 1.0),
        ("if(d > 2, sqrt(d - 2), 7)", 1.0, 7.0),
        ("if(d > 2, sqrt(d - 2), 7)", 6.0, 2.0),
        ("d < 1 or d > 2 and d < 3", 0.5, 1.0),
        ("not d < 1 and 3", 2.0, 1.0),
        ("not (d and 0)", 2.0, 1.0),
        ("floor(-d)", 2.5, -3.0),
        ("mod(-d, 7) + 10*mod(d, -7)", 9.0, -45.0),
    ] {
        assert!((value(text, d) - expected).abs() < 1e-12, "{text} = {}", value(text, d));
    }
}

#[test]
fn errors_point_at_the_fault() {
    for (text, character, advice) in [
        ("", 1, "ends where a value"),
        ("exp(-x/2)", 6, "unknown name x"),
        ("2d", 2, "write * to multiply"),
        ("0,5*d", 2, "decimals with a point"),
        ("exp(-d", 4, "never closed"),
        ("d)", 2, "has no ("),
        ("1<d<5", 4, "do not chain"),
        ("power(2)", 1, "power(scale, exponent)"),
        ("gaussian(d)", 1, "without d"),
        ("1.2.3", 1, "no number"),
        ("d × 2", 3, "expected an operator"),
        (&"(".repeat(200), 102, "nested at most 100"),
        (&"d+".repeat(3000), 4097, "at most 4096"),
    ] {
        let message = Kernel::parse(text).unwrap_err().to_string();
        assert!(message.contains(&format!("character {character}:")), "{message}");
        assert!(message.contains(advice), "{message}");
    }
    let message = Kernel::parse("exp(-x/2)").unwrap_err().to_string();
    assert!(message.ends_with("\n  exp(-x/2)\n       ^"), "{message}");
    assert_eq!(value(&("d+".repeat(2047) + "d"), 1.0), 2048.0);
}

#[test]
fn units_are_for_the_sphere() {
    let key = TableKey::new(Bins::Squared { unit: 1.0 }, 50, 2, 1000.0);
    let kernel = Kernel::parse("power(500m, 3)").unwrap().hazard(true);
    assert!(kernel.table(&Space::Sphere, key).is_ok());
    let refusal = kernel.clone().table(&Space::Euclidean, key).err().unwrap().to_string();
    assert!(refusal.contains("unit of these euclidean points is unknown"), "{refusal}");
    let length = |text, space| super::expression::length("radius", text, space).ok();
    assert_eq!(
        ["250m", "3", "d", "3 miles"].map(|text| length(text, &Space::Sphere)),
        [Some(0.25), Some(3.0), None, None]
    );
    assert_eq!(["250m", "3"].map(|text| length(text, &Space::Euclidean)), [None, Some(3.0)]);
}

#[test]
fn other_formulas_have_variables_of_their_own() {
    let find = |term: Term| match term.text {
        None => ["exp", "e", "herd size"].iter().position(|known| *known == term.name),
        Some(text) => (term.name == "kind" && text == "a and b").then_some(3),
    };
    let value = |text| {
        Expression::parse("weight", text, "columns", OtherNames::Refused, find)
            .map(|one| one.at(&[2.0, 3.0, 4.0, 1.0]))
    };
    assert_eq!(value("exp * exp(0) + e^2 + sqrt(`herd size`)").unwrap(), 13.0);
    assert_eq!(value("if(kind == \"a and b\" and not 'a and b' != `kind`, 5, 7)").unwrap(), 5.0);
    for (text, advice) in [
        ("sort == 'a'", "sort is no column"),
        ("2 * 'a'", "only be compared with a column"),
        ("d", "may use columns"),
        ("step(1)", "unknown name step"),
        ("2km", "write *"),
        ("`e", "never closed"),
    ] {
        let message = value(text).unwrap_err().to_string();
        assert!(message.starts_with("weight, character") && message.contains(advice), "{message}");
    }
}

#[test]
fn a_bound_kernel_is_the_kernel_with_its_values_written_out() {
    let values =
        |height: f64| Parameters::from_iter([("height", height), ("scale", 2.0), ("power", 2.0)]);
    let kernel = Kernel::parametric("height*power(scale, power) + if(scale > 1, 0, d)").unwrap();
    assert_eq!(kernel.parameters(), ["height", "scale", "power"]);
    let written = Kernel::parse("0.3*power(2, 2) + 0").unwrap();
    for d in [0.0, 0.7, 30.0] {
        assert_eq!(
            kernel.bind(&values(0.3)).unwrap().value(d, 5).unwrap(),
            written.value(d, 5).unwrap()
        );
    }
    assert!(
        kernel.value(1.0, 5).unwrap_err().to_string().contains("parameter height has no value")
    );
    assert!(kernel.bind(&values(-0.3)).unwrap_err().to_string().contains("make it negative"));
    assert!(Kernel::parametric("1 - d/scale").unwrap().bind(&values(1.0)).is_ok());
}

#[test]
fn one_query_fills_little_of_a_table() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let kernel = Kernel::from_fn(|d| {
        CALLS.fetch_add(1, Relaxed);
        0.1 * libm::exp(-d)
    });
    let points = crate::testing::scatter(&crate::Space::Euclidean, 2, 100_000, 1);
    crate::Index::new(&points).unwrap().sample(&[50.0, 50.0], &kernel, 1).unwrap();
    assert!(CALLS.load(Relaxed) < BINS / 20, "{CALLS:?}");
}

#[test]
fn series_are_tight_and_right_for_each_operation_that_cancels() {
    for text in [
        "d*d*d - d^3",
        "exp(ln(d)) - d",
        "sqrt(d)*sqrt(d) - d",
        "2^d - exp(d*ln(2))",
        "tanh(d) - (1 - 2/(1 + exp(2*d)))",
        "abs(-d) - min(d, 2*d) + max(d, d/2) - d",
    ] {
        let formula = parse(text).unwrap();
        for low in [0.3, 1.0, 4.0] {
            let range = series::over(&formula, Interval { low, high: 1.01 * low }).unwrap();
            assert!(range.high - range.low < 1e-9, "{text}: {range:?}");
            let mut values = (0..=1000).map(|i| formula.at(low * (1.0 + f64::from(i) * 1e-5)));
            assert!(values.all(|value| (range.low..=range.high).contains(&value)), "{text}");
        }
    }
}

fn formulas() -> impl Strategy<Value = String> {
    let leaves =
        ["d", "d", "d", "n", "0", "1", "2", "3", "0.5", "(-1)", "(-2)", "1e300", "step(2)"];
    prop::sample::select(leaves.to_vec()).prop_map(String::from).prop_recursive(4, 16, 2, |inner| {
        let function = prop::sample::select(vec!["-", "exp", "ln", "sqrt", "abs", "tanh", "sin", "cos", "floor", "not "]);
        let operator = prop::sample::select(vec!["+", "-", "*", "/", "^", "<", ">=", "==", "!=", " and ", " or "]);
        let extreme = prop::sample::select(vec!["min", "max", "mod"]);
        prop_oneof![
            1 => (function, inner.clone()).prop_map(|(f, x)| format!("({f}({x}))")),
            3 => (inner.clone(), operator, inner.clone()).prop_map(|(x, o, y)| format!("({x}{o}{y})")),
            1 => [inner.clone(), inner.clone(), inner.clone()].prop_map(|[c, x, y]| format!("if({c},{x},{y})")),
            1 => (extreme, inner.clone(), inner).prop_map(|(f, x, y)| format!("{f}({x},{y})")),
        ]
    })
}

fn distances() -> impl Strategy<Value = f64> {
    prop_oneof![0.0..4.0, (0..4u8).prop_map(f64::from), 0.0..1000.0]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 20_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn intervals_hold_every_value(text in formulas(), mut ds in prop::array::uniform6(distances())) {
        ds.sort_by(f64::total_cmp);
        let formula = parse(&text).unwrap().among(50.0, 1.0);
        if let Some(range) = formula.over(Interval { low: ds[0], high: ds[5] }) {
            for value in ds.map(|d| formula.at(d)) {
                prop_assert!((range.low..=range.high).contains(&value), "{value} in {range:?}");
            }
        }
    }

    #[test]
    fn series_hold_every_value(text in formulas(), low in distances(), digits in 0.0..16f64, shares in prop::array::uniform4(0.0..1f64)) {
        let (formula, width) = (parse(&text).unwrap().among(50.0, 1.0), (low + 1e-3) * libm::exp10(-digits));
        if let Some(range) = series::over(&formula, Interval { low, high: low + width }) {
            for value in [0.0, 1.0].iter().chain(&shares).map(|share| formula.at(low + share * width)) {
                prop_assert!((range.low..=range.high).contains(&value), "{value} in {range:?}");
            }
        }
    }

    #[test]
    fn tables_bound_the_kernel(text in formulas(), near in distances(), far in distances()) {
        let key = TableKey::new(Bins::Squared { unit: 1.0 }, 50, 2, 1000.0);
        let table = Kernel::parse(&text).unwrap().table(&Space::Euclidean, key).unwrap();
        let (near, far) = (near.min(far), near.max(far));
        let ceiling = f64::from(table.ceiling(Bins::of_square(near * near)).unwrap());
        let mut ranges = [[Bins::of_square(far * far); 16]];
        table.replace_with_ranges(&mut ranges);
        let ranges = u32x16::load_array(Fallback::new(), ranges[0]);
        let [low, high] = unpack_ranges(ranges).map(|lanes| f64::from(lanes[0]));
        match value(&text, far) {
            k if k.is_nan() => prop_assert_eq!((low, high, ceiling), (0.0, f64::INFINITY, high)),
            k => prop_assert!(low <= k.max(0.0) && k <= high && k <= ceiling),
        }
    }

    #[test]
    fn any_text_is_parsed_or_refused(text in "[-+*/^()<>=!,. 0-9denpixékm`]{0,24}|\\PC{0,12}") {
        if let Err(error) = parse(&text) {
            prop_assert!(error.to_string().ends_with('^'));
        }
    }
}
