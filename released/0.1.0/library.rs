//! A program written against nearish 0.1.0, which uses all of the crate's documented interface.

use std::ops::Range;

use nearish::graph::{Edge, Graph, Hyperbolic, Part, Shape};
use nearish::quadtree::{Algorithm, Cell, Layout, Quadtree, Radial};
use nearish::spread::{Case, Counts, Model, Period, Ring, RingAction, Run, Simulation, Start};
use nearish::{Batch, Error, Index, Kernel, Method, Neighborhoods, Points, Result, Space};
use nearish::{Threads, Work, simd_level};

/// A square of points that are 1 apart. Point `y * side + x` is at `[x, y]`.
fn grid(side: u32) -> Points {
    let rows = (0..side * side).map(|i| [f64::from(i % side), f64::from(i / side)]);
    Points::new(Space::Euclidean, rows).unwrap()
}

fn kernel(formula: &str) -> Kernel {
    formula.parse().unwrap()
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}

/// A sum of independent tosses has a variance below its mean. This allows 6 standard deviations.
fn assert_about(count: usize, expected: f64) {
    assert!((count as f64 - expected).abs() < 6.0 * expected.sqrt(), "{count} for {expected}");
}

#[test]
fn types_keep_their_traits() {
    use std::fmt::Debug;
    fn shared<T: Send + Sync>() {}
    fn cloned<T: Clone + Debug + Send + Sync>() {}
    fn compared<T: Clone + Debug + PartialEq + Send + Sync>() {}
    fn copied<T: Copy + Debug + PartialEq + Send + Sync>() {}
    fn plain<T: Copy + Debug + Eq + Send + Sync>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    shared::<Index>();
    shared::<Graph>();
    shared::<Threads>();
    shared::<Simulation>();
    cloned::<Kernel>();
    cloned::<Model>();
    cloned::<Quadtree>();
    cloned::<Layout>();
    cloned::<Radial>();
    cloned::<Batch>();
    compared::<Points>();
    compared::<Space>();
    compared::<Start>();
    compared::<Run>();
    compared::<Neighborhoods>();
    copied::<Period>();
    copied::<Ring>();
    copied::<Hyperbolic>();
    copied::<Cell>();
    plain::<Method>();
    plain::<Work>();
    plain::<Part>();
    plain::<Shape>();
    plain::<Counts>();
    plain::<Case>();
    plain::<RingAction>();
    plain::<Algorithm>();
    error::<Error>();
    assert_eq!((Method::default(), Algorithm::default()), (Method::Auto, Algorithm::Aggregated));
    assert_eq!((Work::default().cells, Counts::default().step), (0, 0));
}

#[test]
fn points_and_spaces() -> Result<()> {
    let points = Points::from_flat(Space::Euclidean, 3, vec![0.0, 0.0, 0.0, 2.0, 3.0, 6.0])?;
    assert_eq!((points.len(), points.dimension(), points.is_empty()), (2, 3, false));
    assert_eq!((points.point(1), points.coordinates().len()), (&[2.0, 3.0, 6.0][..], 6));
    let rows: std::slice::ChunksExact<'_, f64> = points.iter();
    assert_eq!((rows.len(), points.weights(), Points::MAX), (2, None, 2_147_483_647));
    assert_eq!(points.space().distance(points.point(0), points.point(1)), 7.0);
    assert_eq!(points.with_weights(vec![1.0, 2.0])?.weights(), Some(&[1.0, 2.0][..]));
    for (space, name, distance) in [
        (Space::Euclidean, "euclidean", 9.0),
        (Space::Torus(vec![10.0, 10.0]), "torus", 1.0),
        (Space::Sphere, "sphere", 1000.7557),
        (Space::Hyperbolic, "hyperbolic", 9.0),
    ] {
        assert_eq!(space.name(), name);
        assert!((space.distance(&[0.0, 0.0], &[9.0, 0.0]) - distance).abs() < 1e-4);
    }
    Ok(())
}

#[test]
fn kernels() -> Result<()> {
    for (formula, expected) in [
        ("step(2) * exponential(2) * e", 1.0),
        ("gaussian(2)^2 * exp(1) / 2", 0.5),
        ("power(1, 2) + fermi(2, 0.5)", 0.7),
        ("min(d, n, 9) / max(4, pi) * (d <= 2) * (d >= 2) * (d == 2) * (d != 3)", 0.5),
        ("sqrt(abs(-d**2)) / n + ln(1) + log(1) + tanh(0) + (d < 1) - (d > 3)", 0.2),
    ] {
        let parsed = Kernel::parse(formula)?;
        assert!((parsed.probability(2.0, 10)? - expected).abs() < 1e-12, "{formula}");
        assert_eq!((parsed.formula(), parsed.is_hazard()), (Some(formula), false));
    }
    let rate = Kernel::from_fn(|d| 1.0 / d).hazard(true);
    assert!(rate.is_hazard() && rate.formula().is_none());
    assert!((rate.probability(1.0, 1)? - 0.632_120_558_8).abs() < 1e-9);
    let halved = Kernel::from_batch_fn(|values: &mut [f64]| {
        values.fill(0.5);
        Ok(())
    });
    assert_eq!(halved.probability(3.0, 1)?, 0.5);
    Ok(())
}

#[test]
fn errors() {
    let index = Index::new(&grid(9)).unwrap();
    let sample = |kernel: &Kernel| index.sample(&[0.0, 0.0], kernel, 1).unwrap_err();
    let Err(Error::Formula { text, position, problem, .. }) = Kernel::parse("1+?") else {
        panic!()
    };
    assert!(text == "1+?" && position == 2 && !problem.is_empty());
    let bad = Points::new(Space::Sphere, [[0.0, 0.0], [0.0, 91.0]]);
    assert!(matches!(bad, Err(Error::Point { row: 1, problem, .. }) if problem.contains("91")));
    let unknown = "best".parse::<Method>();
    assert!(matches!(unknown, Err(Error::Parameter { name: "method", problem: _, .. })));
    let undefined = sample(&kernel("sqrt(3-d)"));
    assert!(matches!(undefined, Error::NotANumber { distance, .. } if distance > 3.0));
    let rising = sample(&Kernel::from_fn(|d| d / 20.0));
    assert!(matches!(rising, Error::Increasing { distance, .. } if distance >= 0.0));
    let failed = sample(&Kernel::from_batch_fn(|_| Err("mine".into())));
    assert!(matches!(&failed, Error::Function(cause) if cause.to_string() == "mine"));
    assert!(!matches!(failed, Error::Memory { job: _, needed: 0u64, available: 0u64, .. }));
}

#[test]
fn queries() -> Result<()> {
    let points = grid(40);
    for method in [Method::Auto, Method::Quadtree, Method::Baseline, Method::Pairwise] {
        let index = Index::with_method(&points, method.name().parse()?)?;
        assert_eq!((index.len(), index.is_empty(), index.dimension()), (1600, false, 2));
        assert_eq!((index.method(), index.space()), (method, &Space::Euclidean));
        assert!(index.bytes() > 1600 && format!("{index:?}").contains("Index"));
        let near: Vec<u32> = index.sample(&[0.0, 0.0], &kernel("step(1)"), 1)?;
        assert_eq!(sorted(near), [0, 1, 40]);
        let found: Neighborhoods = index.sample_many(&points, &kernel("0.3*step(1)"), 1)?;
        assert_eq!((found.rows(), found.iter().len()), (0..1600, 1600));
        let (offsets, ids): (Vec<usize>, Vec<u32>) = found.into_csr();
        assert_eq!((offsets.len(), offsets[1600]), (1601, ids.len()));
        assert_about(ids.len(), 0.3 * (1600.0 + 4.0 * 40.0 * 39.0));
    }

    let index = Index::new(&points.with_weights(vec![0.5; 1600])?)?;
    let queries = Points::new(Space::Euclidean, [[5.0, 5.0], [20.0, 20.0]])?;
    let (queries, flat) = (queries.with_weights(vec![0.0, 0.2])?, kernel("0.1"));
    let batch: Batch = index.batch(&queries, &flat, 2).repeat(1000);
    let (collected, mut streamed, mut next) = (batch.collect()?, Vec::new(), 0);
    let deliver = |(rows, piece): (Range<usize>, Vec<Vec<u32>>)| {
        assert_eq!(std::mem::replace(&mut next, rows.end), rows.start);
        streamed.extend(piece);
        Ok::<(), Error>(())
    };
    let encode = |piece: Neighborhoods| (piece.rows(), piece.iter().map(Vec::from).collect());
    let mut work: Work = batch.stream(encode, deliver)?;
    assert!(collected.iter().eq(&streamed) && streamed[..1000].iter().all(Vec::is_empty));
    assert_about(work.neighbors as usize, 1000.0 * 1600.0 * 0.01);
    work += Work::default();
    assert!(work.cells > 0 && work.candidates >= work.neighbors);
    Ok(())
}

#[test]
fn threads() -> Result<()> {
    assert!(["scalar", "neon", "avx2", "avx512"].contains(&simd_level()?));
    let (points, kernel) = (grid(60), kernel("exp(-d)"));
    let draw = || Index::new(&points)?.sample_many(&points, &kernel, 3);
    let (one, three) = (Threads::new(1)?, Threads::new(3)?);
    assert_eq!((one.run(draw)?, three.count()), (three.run(draw)?, 3));
    three.interrupt();
    assert!(matches!(three.run(draw), Err(Error::Interrupted)));
    Ok(())
}

#[test]
fn hyperbolic_graphs() -> Result<()> {
    let model = Hyperbolic::with_degree(20_000, 10.0, 6.0, 0.5)?;
    assert_eq!((model.nodes(), model.gamma(), model.temperature()), (20_000usize, 6.0, 0.5));
    assert!((model.expected_degree() - 10.0).abs() < 0.01);
    assert_eq!(Hyperbolic::with_radius(20_000, model.radius(), 6.0, 0.5)?, model);
    for model in [model, model.shuffled(true).method(Method::Quadtree)] {
        let graph: Graph<'static> = Graph::hyperbolic(&model, 1)?;
        let Shape { nodes, targets, directed, .. } = graph.shape();
        assert_eq!((nodes, targets, directed), (20_000usize, None::<usize>, false));
        let [r, phi]: [f64; 2] = graph.coordinates(19_999).unwrap();
        assert!(r <= model.radius() && (0.0..6.3).contains(&phi));
        assert!(graph.coordinates(20_000).is_none() && format!("{graph:?}").contains("Graph"));
        let edges: Vec<[u32; 2]> = graph.edges(Part::WHOLE)?;
        assert!((95_000..105_000).contains(&edges.len()) && edges.iter().all(|[u, v]| u < v));
        let halves = [graph.edges(Part::new(0, 2)?)?, graph.edges("1/2".parse()?)?];
        let count: u64 = graph.stream(Part::WHOLE, |_: &[Edge]| (), Ok::<(), Error>)?;
        assert_eq!((count, sorted(halves.concat())), (edges.len() as u64, sorted(edges)));
    }
    Ok(())
}

#[test]
fn spatial_graphs() -> Result<()> {
    let (points, kernel) = (grid(60), kernel("0.4*step(1)"));
    let (index, halves, pairs) = (Index::new(&points)?, vec![0.5; 3600], 2.0 * 60.0 * 59.0);
    for (graph, directed, targets, expected) in [
        (Graph::spatial(&index, &kernel, 1)?, false, None, pairs),
        (Graph::directed(&index, None, &kernel, 1)?, true, None, 2.0 * pairs),
        (Graph::directed(&index, Some(&halves), &kernel, 1)?, true, None, pairs),
        (Graph::bipartite(&points, &index, &kernel, 1)?, true, Some(3600), 2.0 * pairs + 3600.0),
    ] {
        assert_eq!((graph.shape().directed, graph.shape().targets), (directed, targets));
        assert_about(graph.edges(Part::WHOLE)?.len(), 0.4 * expected);
    }
    Ok(())
}

#[test]
fn quadtrees() -> Result<()> {
    let mut tree = Quadtree::new(&grid(20))?;
    let newcomer: u32 = tree.insert(&[50.0, 50.0])?;
    tree.move_to(3, &[50.0, 51.0])?;
    assert_eq!((tree.remove(1)?, tree.get(1), tree.get(3)), ([1.0, 0.0], None, Some([50.0, 51.0])));
    assert_eq!((newcomer, tree.len(), tree.is_empty()), (400, 400, false));
    assert_eq!(sorted(tree.sample(&[50.0, 50.0], &kernel("step(2)"), 1)?), [3, 400]);
    for algorithm in [Algorithm::Aggregated, Algorithm::Baseline] {
        let (found, work) = tree.sample_with(algorithm, &[0.0, 0.0], &kernel("0.5"), 1)?;
        assert_about(found.len(), 200.0);
        assert_eq!(work.neighbors, found.len() as u64);
    }
    let disks = [Radial::uniform_disk(30.0)?, Radial::hyperbolic(0.1, 30.0)?];
    for radial in disks.into_iter().chain([Radial::from_fn(30.0, |r| r / 30.0)?]) {
        let mut layout = Layout::default();
        assert_eq!((layout.capacity, radial.radius()), (32, 30.0));
        (layout.capacity, layout.radial) = (8, Some(radial));
        let tree = Quadtree::with_layout(&grid(20), layout)?;
        let root: Cell = tree.cells()[0];
        let Cell { min_r, max_r, min_phi, max_phi, depth, size, .. } = root;
        assert_eq!((min_r, max_r, min_phi, depth, size), (0.0, 30.0, 0.0, 0, 400));
        let (nearest, farthest) = tree.distance_bounds(&root, &[40.0, 0.0])?;
        assert!((nearest - 10.0).abs() + (farthest - 70.0).abs() < 1e-9);
        assert!(max_phi > 6.2 && tree.height() > 2);
    }
    Ok(())
}

#[test]
fn outbreaks() -> Result<()> {
    let row = Points::new(Space::Euclidean, (0..10).map(|x| [f64::from(x), 0.0]))?;
    let (index, mut model) = (Index::new(&row)?, Model::default());
    assert_eq!((&model.start, model.infectious), (&Start::Random(1), Period::Geometric(0.8)));
    assert_eq!((model.kernel.formula(), model.latent), (Some("e^7/(n*d)"), None));
    (model.kernel, model.start) = (kernel("step(1)"), Start::Nearest(vec![0.1, 0.0]));
    (model.latent, model.infectious) = (Some(Period::Fixed(1)), Period::Fixed(1));
    (model.infectivity, model.steps) = (Some(vec![1.0; 10]), Some(100u32));

    let seen = std::sync::Mutex::new(Vec::new());
    let watch = |run: u64, counts: &Counts| seen.lock().unwrap().push((run, counts.step));
    let simulation = Simulation::new(&index, &model, 1)?.trace(true);
    assert_eq!((simulation.index().len(), simulation.model().steps), (10, Some(100)));
    let run: Run = simulation.clone().on_step(&watch).run(7)?;
    assert_eq!((run.number(), run.cases(), run.steps(), run.peak()), (7u64, 10u32, 19u32, 1u32));
    assert_eq!(*seen.lock().unwrap(), (0..20).map(|step| (7, step)).collect::<Vec<_>>());
    let Counts { step, susceptible, exposed, infectious, recovered, removed, new_cases, .. } =
        run.curve()[3];
    let counts: [u32; 7] = [step, susceptible, exposed, infectious, recovered, removed, new_cases];
    assert_eq!(counts, [3, 7, 1, 0, 2, 0, 1]);
    let Case { point, step, source, .. } = run.traced()[2];
    assert_eq!((point, step, source), (2u32, 3u32, Some(1u32)));

    for (action, removed) in [(RingAction::Vaccinate, 2), (RingAction::Cull, 3)] {
        let mut ring = Ring::new(action, 2.0);
        assert_eq!((ring.action, ring.radius, ring.delay, ring.efficacy), (action, 2.0, 0, 1.0));
        ring.delay = 0u32;
        model.ring = Some(ring);
        let run = Simulation::new(&index, &model, 1)?.run(0)?;
        assert_eq!((run.cases(), run.curve()[1].removed), (1, removed));
    }

    // With R = 2 and no structure, the share z that falls ill solves z = 1 - exp(-2z).
    let (index, mut model, mut runs) = (Index::new(&grid(200))?, Model::default(), Vec::new());
    (model.kernel, model.start) = (kernel("1.6/n"), Start::Random(50));
    let simulation = Simulation::new(&index, &model, 1)?;
    simulation.run_each(2..6, |run| {
        runs.push(run);
        Ok::<(), Error>(())
    })?;
    assert_eq!((runs.len(), &runs[1]), (4, &simulation.run(3)?));
    let share = f64::from(runs.iter().map(Run::cases).sum::<u32>()) / 160_000.0;
    assert!((share - 0.7968).abs() < 0.012, "{share}");
    Ok(())
}
