//! Times the likelihood of an outbreak: `likelihood FILE NOW EVALUATIONS`
//!
//! The file has rows of four little-endian doubles: x, y, the herd size, and the step of infection
//! or NaN. The program prints the seconds of one more evaluation, as JSON.

use std::error::Error;
use std::time::Instant;

use nearish::fit::Observed;
use nearish::spread::{Events, History, Model, Period};
use nearish::{Column, Index, Kernel, Parameters, PointFormula, Points, Space};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [file, now, count] = &arguments[..] else {
        return Err("usage: likelihood FILE NOW EVALUATIONS".into());
    };
    let numbers: Vec<f64> =
        std::fs::read(file)?.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect();
    let (rows, count) = (numbers.as_chunks::<4>().0, count.parse::<usize>()?);
    let index =
        Index::new(&Points::new(Space::Euclidean, rows.iter().map(|row| [row[0], row[1]]))?)?;
    let herds: Vec<f64> = rows.iter().map(|row| row[2]).collect();
    let case = |(point, row): (u32, &[f64; 4])| {
        let mut events = Events::default();
        events.infected = Some(row[3] as i32);
        (!row[3].is_nan()).then_some((point, events))
    };
    for (name, exponents) in [("kernel", ["0.5", "0.25"]), ("weights", ["p", "q"])] {
        let mut model = Model::default();
        model.kernel = Kernel::parametric("height * d^-beta")?.hazard(true);
        model.infectious = Period::Fixed(5);
        model.set_history(History::new((0..).zip(rows).filter_map(case).collect(), now.parse()?));
        let [target, source] = exponents.map(|exponent| {
            PointFormula::new(
                &format!("herd^{exponent}"),
                rows.len(),
                &[("herd", Column::Numbers(&herds))],
            )
        });
        model.susceptibility_formula = Some(target?);
        model.infectivity_formula = Some(source?);
        // The values wander as those of a chain do.
        let row = |number: usize| -> Parameters {
            let shifted = |((name, value), prime): ((&'static str, f64), usize)| {
                (name, value * (1.0 + (number * prime % 101) as f64 / 1000.0))
            };
            [("height", 0.002), ("beta", 3.0), ("p", 0.5), ("q", 0.25)]
                .into_iter()
                .zip([7, 13, 31, 43])
                .map(shifted)
                .collect()
        };
        let (all, observed) =
            ((0..2 * count).map(row).collect::<Vec<_>>(), Observed::new(&index, &model));
        let mut seconds = Vec::new();
        for rows in [&all[..count], &all] {
            let start = Instant::now();
            let value = observed.log_likelihoods(rows, 0.01)?[0];
            seconds.push((start.elapsed().as_secs_f64(), value));
        }
        println!(
            "{{\"changing\": \"{name}\", \"seconds\": {:e}, \"value\": {}}}",
            (seconds[1].0 - seconds[0].0) / count as f64,
            seconds[0].1
        );
    }
    Ok(())
}
