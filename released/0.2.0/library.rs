//! A program written against nearish 0.2.0, which uses all that it added to the crate's interface.

use nearish::graph::{
    Girg, Graph, Hyperbolic, Inhomogeneous, Pairs, Part, Positions, S1, WideEdge, solve_for_degree,
};
use nearish::spread::{
    Campaign, Comparison, Counts, Measure, Model, Outbreak, Outcome, Period, Policy, Risk, Run,
    Simulation, Start, State, Transmission, run_paired,
};
use nearish::{Count, Error, Index, Kernel, Points, Result, Space};

/// Points on a line, 1 apart. Point `i` is at `i`.
fn line(count: u32) -> Points {
    Points::new(Space::Euclidean, (0..count).map(|i| [f64::from(i)])).unwrap()
}

fn kernel(formula: &str) -> Kernel {
    formula.parse().unwrap()
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}

fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value - expected).abs() <= share * expected, "{value} for {expected}");
}

/// A disease that moves one point along a line in each step.
fn relay() -> Model {
    let mut model = Model::default();
    model.kernel = kernel("step(1)");
    model.start = Start::Known(vec![(0, 0)]);
    model.infectious = Period::Fixed(1);
    model
}

#[test]
fn types_keep_their_traits() {
    use std::fmt::Debug;
    fn sent<T: Send>() {}
    fn shared<T: Send + Sync>() {}
    fn cloned<T: Clone + Debug + Send + Sync>() {}
    fn copied<T: Copy + Debug + PartialEq + Send + Sync>() {}
    fn plain<T: Copy + Debug + Eq + Send + Sync>() {}
    fn defaulted<T: Default>() {}
    sent::<Outbreak>();
    shared::<Risk>();
    cloned::<Comparison>();
    cloned::<Outcome>();
    cloned::<Transmission>();
    cloned::<Girg>();
    cloned::<S1>();
    cloned::<Positions>();
    cloned::<Inhomogeneous>();
    copied::<Policy>();
    copied::<Campaign>();
    copied::<Period>();
    plain::<Count>();
    plain::<Measure>();
    plain::<State>();
    defaulted::<(Policy, Campaign, Comparison, Outcome)>();
}

#[test]
fn kernels_and_spaces() -> Result<()> {
    let odds = kernel("3").odds(true);
    assert!(odds.is_odds() && !odds.is_hazard());
    assert_eq!(odds.probability(1.0, 10)?, 0.75);
    let unknown = kernel("c*step(1)");
    assert!(unknown.has_c() && unknown.c().is_none());
    assert_eq!(unknown.with_c(0.5).c(), Some(0.5));
    assert_eq!(unknown.with_c(0.5).probability(1.0, 10)?, 0.5);

    let index = Index::new(&line(9))?;
    assert_eq!(sorted(index.sample(&[4.0], &kernel("(dx>0)*step(2)"), 1)?), [5, 6]);
    assert_eq!(Space::Torus(vec![10.0, f64::INFINITY]).distance(&[1.0, 0.0], &[8.0, 4.0]), 5.0);
    assert_eq!(Space::MaxTorus(2).distance(&[0.125, 0.0], &[0.875, 0.125]), 0.25);
    let towns = Points::new(Space::Sphere, [[0.0, 0.0], [0.01, 0.0]])?;
    assert_eq!(Index::new(&towns)?.sample(&[0.0, 0.0], &kernel("step(500m)*cos(0)"), 1)?, [0]);
    Ok(())
}

#[test]
fn counts_that_are_fixed_or_expected() -> Result<()> {
    let (points, near) = (line(100), kernel("0.5*step(2)"));
    let index = Index::new(&points)?;
    let expected = index.expected(&points, &near, 1e-3)?;
    assert_near(expected[0], 1.5, 1e-3);
    assert_near(expected[50], 2.5, 1e-3);

    let batch = index.batch(&points, &near, 1);
    assert!(batch.count(Count::distinct(3)).collect()?.iter().all(|found| found.len() == 3));
    let again = batch.count(Count::with_replacement(9)).collect()?;
    assert!(again.iter().all(|found| found.len() == 9));
    let too_many = batch.count(Count::distinct(6)).collect();
    assert!(matches!(too_many, Err(Error::TooFew { count: 6, found: 3..=5, query: 0..100, .. })));
    Ok(())
}

#[test]
fn spatial_graphs() -> Result<()> {
    let points = line(1000);
    let index = Index::new(&points)?;
    for (pairs, c) in
        [(Pairs::Undirected, 0.5), (Pairs::Directed(None), 0.5), (Pairs::From(&points), 1.0 / 3.0)]
    {
        let solved = solve_for_degree(&index, pairs, &kernel("c*step(1)"), 1.0)?;
        assert_near(solved.c().unwrap(), c, 3e-3);
    }
    let (near, count) = (kernel("exp(-d)"), Count::distinct(3));
    let inputs = Graph::with_in_degree(&index, Pairs::Directed(None), &near, count, 1)?;
    assert_eq!(inputs.edges(Part::WHOLE)?.iter().filter(|[_, target]| *target == 7).count(), 3);
    let outputs = Graph::with_out_degree(&index, Pairs::From(&points), &near, count, 1)?;
    assert_eq!(outputs.edges(Part::WHOLE)?.iter().filter(|[source, _]| *source == 7).count(), 3);
    Ok(())
}

#[test]
fn graphs_of_other_models() -> Result<()> {
    let mut girg = Girg::new(20_000);
    (girg.degree, girg.gamma, girg.alpha, girg.dimensions) = (8.0, 2.9, 2.0, 2);
    let nodes: Inhomogeneous = girg.place(1)?;
    assert_eq!((nodes.points().len(), nodes.points().space()), (girg.nodes, &Space::MaxTorus(2)));
    let edges = Graph::inhomogeneous(&nodes, 1)?.edges(Part::WHOLE)?;
    assert_near(edges.len() as f64, 80_000.0, 0.1);
    assert!(nodes.strength() > 0.0 && nodes.distance(edges[0]) <= 0.5);

    let angles = Positions::Angles((0..2000).map(f64::from).collect());
    let directions = (0..2000).map(f64::from).map(|i| [i % 7.0 - 3.0, i % 11.0 - 5.5, i / 99.0]);
    for positions in [Positions::Random, angles, Positions::Directions(directions.collect())] {
        let mut model = S1::new(vec![5.0; 2000], 2.5);
        assert_eq!((model.kappa.len(), model.beta, model.mu), (2000, 2.5, None));
        (model.positions, model.degree) = (positions, Some(6.0));
        let edges = Graph::inhomogeneous(&model.place(1)?, 1)?.edges(Part::WHOLE)?;
        assert_near(edges.len() as f64, 6000.0, 0.1);
    }

    let limit = Hyperbolic::with_degree(5000, 6.0, f64::INFINITY, f64::INFINITY)?;
    assert_near(Graph::hyperbolic(&limit, 1)?.edges(Part::WHOLE)?.len() as f64, 15_000.0, 0.1);
    let large = Graph::hyperbolic(&Hyperbolic::with_degree(1 << 34, 0.01, 3.0, 0.0)?, 1)?;
    let part = Part::new(40_000, 50_000)?;
    let edges: Vec<WideEdge> = large.edges_wide(part)?;
    assert_eq!(large.stream_wide(part, |_| (), Ok::<(), Error>)?, edges.len() as u64);
    Ok(())
}

#[test]
fn periods_transmission_and_background() -> Result<()> {
    assert_eq!("gamma(4, 1.5)".parse::<Period>()?, Period::Gamma { mean: 4.0, sd: 1.5 });
    let chances = vec![0.0, 1.0];
    let table: Period = Period::table(&chances);
    drop(chances);
    assert_eq!(table, Period::Table(&[0.0, 1.0]));
    assert!(matches!(table, Period::Table([_, 1.0])));
    assert_eq!(table.to_string().parse::<Period>()?, table);

    let (index, mut model) = (Index::new(&line(1000))?, relay());
    let transmission: Transmission = "(t <= 4)*(age == 1)".parse()?;
    assert_eq!(transmission.formula(), "(t <= 4)*(age == 1)");
    (model.infectious, model.transmission) = (table, Some(transmission));
    assert_eq!(Simulation::new(&index, &model, 1)?.run(0)?.cases(), 3);

    let mut model = relay();
    (model.kernel, model.background, model.steps) = (kernel("0"), std::f64::consts::LN_2, Some(1));
    assert_near(Simulation::new(&index, &model, 1)?.run(0)?.cases().into(), 500.0, 0.2);
    Ok(())
}

#[test]
fn local_r_and_r0() -> Result<()> {
    let (index, mut model) = (Index::new(&line(1000))?, relay());
    model.kernel = kernel("c*step(1)");
    assert_near(model.solve_for_r0(&index, 0.999)?, 0.5, 2e-3);
    let local_r = Simulation::new(&index, &model, 1)?.local_r()?;
    assert_near(local_r[0], 0.5, 3e-3);
    assert_near(local_r[500], 1.0, 3e-3);
    Ok(())
}

#[test]
fn policies_are_compared_on_paired_runs() -> Result<()> {
    let (index, mut model) = (Index::new(&line(10))?, relay());
    model.sizes = Some(vec![2.5; 10]);
    let (mut cull, mut vaccinate) = (Campaign::default(), Campaign::default());
    (cull.radius, cull.coverage, cull.delay, cull.per_step) = (Some(1.0), 1.0, 0, Some(9));
    (vaccinate.radius, vaccinate.size_per_step) = (Some(3.0), Some(99.0));
    (vaccinate.efficacy, vaccinate.immune_after) = (1.0, 0);
    let mut policy = Policy::default();
    (policy.detection, policy.reported) = (Some(Period::Fixed(0)), 1.0);
    (policy.quarantine, policy.ban) = (0.5, 0.5);
    (policy.cull, policy.vaccinate) = (Some(cull), Some(vaccinate));

    let free = Simulation::new(&index, &model, 1)?;
    assert_eq!((free.index().len(), free.model().steps), (10, None));
    let simulations = [free.under(&Policy::default())?, free.under(&policy)?];
    let (mut risk, mut runs) = (Risk::new(&simulations[1]), Vec::<Run>::new());
    run_paired(&simulations, 0..2, |which, run| {
        if which == 1 {
            risk.add(&run);
        }
        runs.push(run);
        Ok::<(), Error>(())
    })?;
    assert_eq!([risk.shares(0)?, risk.shares(3)?], [[1.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);
    let Counts { reported, culled, vaccinated, cull_backlog, vaccination_backlog, .. } =
        runs[1].curve()[1];
    assert_eq!([reported, culled, vaccinated, cull_backlog, vaccination_backlog], [1, 2, 2, 0, 0]);
    let measures = [
        (Measure::Cases, "cases", 1.0),
        (Measure::Steps, "steps", 1.0),
        (Measure::Peak, "peak", 1.0),
        (Measure::Reported, "reported", 1.0),
        (Measure::Culled, "culled", 2.0),
        (Measure::Vaccinated, "vaccinated", 2.0),
        (Measure::CulledSize, "culled_size", 5.0),
        (Measure::VaccinatedSize, "vaccinated_size", 5.0),
    ];
    for ((measure, name, value), listed) in measures.into_iter().zip(Measure::ALL) {
        assert_eq!((measure, measure.name(), runs[1].measure(measure)), (*listed, name, value));
    }

    let mut cases = Comparison::default();
    runs.chunks(2).for_each(|pair| cases.add(&[pair[0].cases().into(), pair[1].cases().into()]));
    let ring: &Outcome = &cases.outcomes()[1];
    assert_eq!([ring.mean(), ring.se(), ring.quantile(0.5), ring.best()], [1.0, 0.0, 1.0, 1.0]);
    assert_eq!([ring.difference(), ring.difference_se()], [-9.0, 0.0]);
    assert_eq!(ring.values().collect::<Vec<_>>(), [(1.0, 2)]);
    Ok(())
}

#[test]
fn a_run_is_advanced_by_hand() -> Result<()> {
    let (index, model) = (Index::new(&line(10))?, relay());
    let mut outbreak: Outbreak = Simulation::new(&index, &model, 1)?.start(0);
    outbreak.vaccinate(&[3])?;
    outbreak.cull(&[8])?;
    outbreak.infect(&[9])?;
    outbreak.step()?;
    assert_eq!((outbreak.new_cases(), outbreak.counts().step), (vec![1], 1));
    assert_eq!(outbreak.state(1)?, State::Infectious);
    assert!(!outbreak.states().contains(&State::Exposed));
    while !outbreak.is_done() {
        outbreak.step()?;
    }
    assert_eq!(outbreak.states()[2..5], [State::Recovered, State::Removed, State::Susceptible]);
    assert_eq!(outbreak.finish().cases(), 4);
    Ok(())
}
