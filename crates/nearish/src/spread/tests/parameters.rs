//! Models with parameters, against the same models with their values written out.

use crate::spread::{Campaign, Model, Simulation, Start, Strategy, Transmission};
use crate::testing::{Sum, scatter};
use crate::{Column, Index, Kernel, Parameters, PointFormula, Space};

#[test]
fn a_run_with_parameters_is_that_of_the_model_with_their_values() {
    const COUNT: usize = 3000;
    let points = scatter(&Space::Euclidean, 2, COUNT, 1);
    let herds: Vec<f64> = (0..COUNT).map(|id| (id % 7 + 1) as f64).collect();
    let species: Vec<&str> = (0..COUNT).map(|id| ["duck", "hen", "hen"][id % 3]).collect();
    let columns = [("herd", Column::Numbers(&herds)), ("species", Column::Texts(&species))];
    let formula = |text| Some(PointFormula::new(text, COUNT, &columns).unwrap());
    // `write` puts either the names of the parameters or their values into a formula.
    let setting = |write: &dyn Fn(&str) -> String| {
        let model = Model {
            kernel: Kernel::parametric(&write("A/40*power(B, 3)")).unwrap(),
            latent_formula: write("B").parse().ok(),
            infectious_formula: write("gamma(2*B, A)").parse().ok(),
            transmission: Transmission::parametric(&write("min(1, (age+1)/B)")).ok(),
            background_formula: write("A*1e-4").parse().ok(),
            start: Start::Random(10),
            steps: Some(30),
            ..Model::default()
        };
        let cull =
            Some(Campaign { radius: Some(1.0), size_per_step: Some(90.0), ..Campaign::default() });
        (
            model,
            Strategy {
                detection: write("geometric(1/B)").parse().ok(),
                cull,
                ..Strategy::default()
            },
        )
    };
    let (model, strategy) = setting(&str::to_owned);
    let model = Model {
        infectivity_formula: formula("herd*A"),
        susceptibility_formula: formula("if(species == 'duck', B, 1)"),
        size_formula: formula("herd + B"),
        parameters: Parameters::from_iter([("A", 1.0), ("B", 1.0)]),
        ..model
    };
    let index = Index::new(&points).unwrap();
    let open =
        Simulation::new(&index, &model, 1).unwrap().following(&strategy).unwrap().keep_events(true);
    for (a, b) in [(0.5, 2.0), (1.5, 3.0)] {
        let (model, strategy) =
            setting(&|text| text.replace('A', &a.to_string()).replace('B', &b.to_string()));
        let model = Model {
            infectivity: Some(herds.iter().map(|herd| herd * a).collect()),
            sizes: Some(herds.iter().map(|herd| herd + b).collect()),
            ..model
        };
        let weights = species.iter().map(|own| if *own == "duck" { b } else { 1.0 });
        let index = Index::new(&points.clone().with_weights(weights.collect()).unwrap()).unwrap();
        let written = Simulation::new(&index, &model, 1)
            .unwrap()
            .following(&strategy)
            .unwrap()
            .keep_events(true);
        let bound = open.with_parameters(&Parameters::from_iter([("A", a), ("B", b)])).unwrap();
        let run = bound.run(3).unwrap();
        assert!(run.cases() > 30 && run == written.run(3).unwrap());
        assert_eq!(bound.local_r().unwrap(), written.local_r().unwrap());
    }
}

#[test]
fn the_background_follows_its_formula() {
    let index = Index::new(&scatter(&Space::Euclidean, 2, 100_000, 1)).unwrap();
    let model = Model {
        kernel: "0".parse().unwrap(),
        background_formula: "0.02*t*(t != 2)".parse().ok(),
        start: Start::Random(0),
        steps: Some(3),
        ..Model::default()
    };
    let run = Simulation::new(&index, &model, 1).unwrap().run(0).unwrap();
    for (rows, rate) in run.curve().windows(2).zip([0.02f64, 0.0, 0.06]) {
        let mut sum = Sum::default();
        sum.add(1.0 - (-rate).exp(), rows[0].susceptible.into(), rows[1].new_cases.into());
        sum.check(12.0, rate).unwrap();
    }
}
