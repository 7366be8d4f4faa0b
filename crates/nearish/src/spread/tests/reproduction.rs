//! Local R against its definition, and against first cases that are simulated.

use super::runs;
use crate::spread::{Model, Period, Simulation, Start};
use crate::testing::{Curve, distances, scatter};
use crate::{Index, Kernel, Space};

const COUNT: usize = 2000;

fn weights(period: usize) -> Vec<f64> {
    (0..COUNT).map(|id| (id % period) as f64 / 3.0).collect()
}

fn model(link: usize, infectious: Period, transmission: Option<&str>) -> Model {
    Model {
        kernel: Kernel::parse("0.3*power(1.5, 3)").unwrap().hazard(link == 1).odds(link == 2),
        infectious,
        transmission: transmission.map(|text| text.parse().unwrap()),
        infectivity: Some(weights(5)),
        // No one passes it on in time.
        latent: Some(Period::Fixed(1000)),
        steps: Some(200),
        ..Model::default()
    }
}

#[test]
fn local_r_is_the_sum_over_pairs_lengths_and_steps() {
    let points = scatter(&Space::Euclidean, 2, COUNT, 1).with_weights(weights(7)).unwrap();
    let (index, links): (_, [Curve; 3]) =
        (Index::new(&points).unwrap(), [|x| x.min(1.0), |x| 1.0 - (-x).exp(), |x| x / (1.0 + x)]);
    let periods = [
        (Period::Fixed(3), vec![0.0, 0.0, 1.0]),
        (Period::Geometric(0.3), (0..90).map(|k| 0.3 * 0.7f64.powi(k)).collect()),
        (Period::Table(&[0.5, 0.0, 0.2, 0.3]), vec![0.5, 0.0, 0.2, 0.3]),
    ];
    let factors: [(_, Curve); 2] = [
        (None, |_| 1.0),
        (Some("min(2, age)*(1 - 0.5*(t>=4))"), |t| {
            (t - 1.0).min(2.0) / if t < 4.0 { 1.0 } else { 2.0 }
        }),
    ];
    for (number, (period, chances)) in periods.iter().cycle().take(9).enumerate() {
        for (formula, factor) in factors {
            let (link, model) = (links[number / 3], model(number / 3, *period, formula));
            let found = Simulation::new(&index, &model, 1).unwrap().local_r().unwrap();
            for source in [0, 1, 4, 777, 1998] {
                let mut truth = 0.0;
                for (target, d) in distances(&points, points.point(source)).into_iter().enumerate()
                {
                    let weight =
                        (source % 5 * (target % 7)) as f64 / 9.0 * f64::from(source != target);
                    let (x, mut escape) = (weight * 0.3 / (1.0 + (d / 1.5).powi(3)), 1.0);
                    for (chance, step) in chances.iter().zip(1..) {
                        escape *= 1.0 - link(x * factor(step.into()));
                        truth += chance * (1.0 - escape);
                    }
                }
                assert!((found[source] - truth).abs() <= 1e-3 * truth, "{model:?}: {truth}");
            }
        }
    }
}

#[test]
fn first_cases_infect_as_many_as_r0_says() {
    let points = scatter(&Space::Sphere, 2, COUNT, 1).with_weights(weights(7)).unwrap();
    let index = Index::new(&points).unwrap();
    let periods = [Period::Gamma { mean: 4.0, sd: 2.5 }, Period::Geometric(0.4), Period::Fixed(2)];
    for (link, period) in periods.into_iter().enumerate() {
        let mut model = model(link, period, Some("min(1, (age+1)/3)"));
        model.kernel = Kernel::parse("c*power(200, 3)").unwrap().hazard(link == 1).odds(link == 2);
        (model.steps, model.start) = (Some(60), Start::Random(1));
        assert!(Simulation::new(&index, &model, 1).is_err());
        model.solve_for_r0(&index, 2.5).unwrap();
        let simulation = Simulation::new(&index, &model, 1).unwrap();
        let mean = simulation.local_r().unwrap().iter().sum::<f64>() / COUNT as f64;
        assert!((mean - 2.5).abs() < 2.5e-3, "{mean}");
        let errors: Vec<f64> =
            runs(&simulation, 40_000).iter().map(|run| f64::from(run.cases()) - 3.5).collect();
        let (sum, squares): (f64, f64) = (errors.iter().sum(), errors.iter().map(|e| e * e).sum());
        assert!(sum.abs() < 4.0 * squares.sqrt(), "{period}: {} too many", sum / 4e4);
    }
}
