//! A small population whose model has every route and every kind of parameter.

use crate::fit::Observed;
use crate::spread::{
    Campaign, Events, History, Model, Movements, Presence, Simulation, Start, Strategy,
};
use crate::testing::{scatter, stream};
use crate::{Column, Index, Kernel, Parameters, PointFormula, Points, Space};

pub(super) const TRUTH: [(&str, f64); 9] = [
    ("height", 0.02),
    ("scale", 1.0),
    ("q", 0.3),
    ("ducks", 2.0),
    ("spark", 0.002),
    ("risk", 0.3),
    ("guard", 0.5),
    ("rise", 3.0),
    ("days", 6.0),
];

pub(super) fn herd(point: usize) -> f64 {
    1.0 + (point * 37 % 23) as f64
}

pub(super) fn is_duck(point: usize) -> bool {
    point.is_multiple_of(3)
}

pub(super) fn holds(point: usize, step: i32) -> bool {
    point.is_multiple_of(2) || (point as i32 + step + 110) % 11 < 8
}

pub(super) struct Scene {
    pub(super) points: Points,
    pub(super) index: Index,
    pub(super) model: Model,
    pub(super) shipments: Vec<([u32; 2], i32)>,
    pub(super) contacts: Vec<([u32; 2], f64)>,
    /// The distance within which a point has about five neighbors.
    pub(super) unit: f64,
}

impl Scene {
    /// So many points, whose `kernel` has `U` for the unit of distance.
    pub(super) fn new(space: &Space, dimension: usize, count: usize, kernel: &str) -> Self {
        Self::of(scatter(space, dimension, count, 1), kernel)
    }

    pub(super) fn of(points: Points, kernel: &str) -> Self {
        let (space, count) = (&points.space().clone(), points.len());
        let mut distances: Vec<f64> = points
            .iter()
            .take(40)
            .flat_map(|a| points.iter().map(|b| space.distance(a, b)))
            .collect();
        distances.sort_by(f64::total_cmp);
        let (unit, mut random) = (distances[(40 * 6).min(distances.len() / 2)], stream(3));
        let mut ends = || [0; 2].map(|_| random.below(count as u64) as u32);
        let shipments: Vec<_> = (0..2 * count as i32).map(|row| (ends(), row % 40)).collect();
        let contacts: Vec<_> = (0..count / 2).map(|_| (ends(), 0.1)).collect();
        let (herds, ducks): (Vec<f64>, Vec<f64>) =
            (0..count).map(|at| (herd(at), f64::from(is_duck(at)))).unzip();
        let columns = [("herd", Column::Numbers(&herds)), ("duck", Column::Numbers(&ducks))];
        let weight = |text| PointFormula::new(text, count, &columns).ok();
        let risk = |rows| PointFormula::new("risk", rows, &[]).ok();
        let steps = (0..count).flat_map(|point| {
            (-9..99)
                .filter(move |step| holds(point, *step))
                .map(move |step| (point as u32, [Some(step); 2]))
        });
        let model = Model {
            kernel: Kernel::parametric(&kernel.replace('U', &format!("{unit:e}")))
                .unwrap()
                .hazard(true),
            start: Start::Random(4),
            latent_formula: "gamma(2, 1)".parse().ok(),
            infectious_formula: "gamma(days, 2)".parse().ok(),
            infectivity_formula: weight("herd^q"),
            susceptibility_formula: weight("if(duck, ducks, 1) * herd^(q/2)"),
            transmission: crate::spread::Transmission::parametric(
                "min(1, (age+1)/rise) * (1 + 0.3*sin(t))",
            )
            .ok(),
            background_formula: "spark * (1 + (t < 9))".parse().ok(),
            background_weight: weight("herd > 5"),
            movements: vec![
                Movements::recorded(&shipments, risk(shipments.len())).unwrap(),
                Movements::regular(&contacts, risk(contacts.len())).unwrap(),
            ],
            presence: Presence::new(count, &steps.collect::<Vec<_>>()).ok(),
            steps: Some(30),
            parameters: TRUTH.into_iter().collect(),
            ..Model::default()
        };
        Self { index: Index::new(&points).unwrap(), points, model, shipments, contacts, unit }
    }

    /// The events of one `run` at some `parameters`, under a policy with precautionary culls and doses.
    pub(super) fn simulate(&self, parameters: &Parameters, run: u64) -> Vec<(u32, Events)> {
        let ring = |share: f64, coverage| {
            Some(Campaign {
                radius: Some(share * self.unit),
                delay: 2,
                coverage,
                ..Campaign::default()
            })
        };
        let policy = Strategy {
            detection: "gamma(4, 2)".parse().ok(),
            quarantine: parameters.get("guard").unwrap_or(0.5),
            found_at_cull: 0.7,
            cull: ring(0.6, 0.7),
            ..Strategy::default()
        };
        let simulation = Simulation::new(&self.index, &self.model, 5)
            .unwrap()
            .with_parameters(parameters)
            .unwrap();
        let run = simulation.following(&policy).unwrap().keep_events(true).run(run).unwrap();
        run.events().iter().map(|one| (one.point, one.events)).collect()
    }

    /// The model with these `events` as its history.
    pub(super) fn model_with(&self, events: Vec<(u32, Events)>, detection: Option<&str>) -> Model {
        let (mut model, history) =
            (self.model.clone(), History::new(events, self.model.steps.unwrap()));
        model.set_history(History {
            detection: detection.map(|text| text.parse().unwrap()),
            found_at_cull: 0.7,
            ..history
        });
        model
    }

    pub(super) fn observed<'a>(&'a self, model: &'a Model) -> Observed<'a> {
        Observed { quarantine: Some("guard".into()), ..Observed::new(&self.index, model) }
    }
}

/// The same `events`, in which an onset or a recovery that is missing has not happened yet.
pub(super) fn in_full(mut events: Vec<(u32, Events)>) -> Vec<(u32, Events)> {
    for (_, events) in events.iter_mut().filter(|(_, events)| events.is_case()) {
        events.onset.get_or_insert(Events::NOT_YET);
        events.recovered.get_or_insert(Events::NOT_YET);
    }
    events
}

/// What is seen of some `events` by the step `now`: the first cases, the reports and the culls.
pub(super) fn as_seen(events: &[(u32, Events)], now: i32) -> Vec<(u32, Events)> {
    let hide = |&(point, own): &(u32, Events)| {
        let first = own.infected.filter(|step| *step <= 0);
        (
            point,
            Events {
                infected: first,
                onset: first.and(own.onset),
                recovered: None,
                ..own.until(now)
            },
        )
    };
    events.iter().map(hide).collect()
}
