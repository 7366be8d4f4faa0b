//! Draws a graph: the disk of a hyperbolic one, or the map of a spatial one.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use nearish::graph::{Edge, Graph};
use nearish::internal::Key;
use nearish::{Points, Space};
use nearish_io::{Error, grouped};

use crate::frame::{Frame, place};
use crate::paint::Image;
use crate::scene::{BLUE, FAINT, RED, Scene, translucent};

/// The most edges, and the most nodes of each set, that are drawn.
const MOST: usize = 20_000;

/// The kinds of picture file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PictureFormat {
    /// Pixels.
    Png,
    /// Shapes.
    Svg,
}

impl PictureFormat {
    /// The format that the extension of `path` names.
    pub fn of(path: &Path) -> Result<Self, Error> {
        match &*path.extension().unwrap_or_default().to_string_lossy().to_lowercase() {
            "png" => Ok(Self::Png),
            "svg" => Ok(Self::Svg),
            _ => Err(Error::usage(format!(
                "a plot's name must end in .png or .svg, unlike {}",
                path.display()
            ))),
        }
    }
}

/// A lot for a node or an edge, which is as good as random and the same in every run.
fn lot([u, v]: Edge) -> u64 {
    (Key::choice(u64::from(u) << 32 | u64::from(v)).uniform() * (1u64 << 53) as f64) as u64
}

/// Keeps the edges with the lowest lots, which are the same in whatever order the edges come.
pub struct EdgeSample {
    kept: Mutex<Vec<(u64, Edge)>>,
    highest: AtomicU64,
    seen: AtomicU64,
}

impl Default for EdgeSample {
    fn default() -> Self {
        Self { kept: Mutex::default(), highest: AtomicU64::new(u64::MAX), seen: AtomicU64::new(0) }
    }
}

impl EdgeSample {
    /// Looks at some edges, on any thread.
    pub fn observe(&self, edges: &[Edge]) {
        self.seen.fetch_add(edges.len() as u64, Relaxed);
        let highest = self.highest.load(Relaxed);
        let low: Vec<_> = edges
            .iter()
            .map(|edge| (lot(*edge), *edge))
            .filter(|(lot, _)| *lot <= highest)
            .collect();
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        kept.extend(low);
        if kept.len() > 2 * MOST {
            self.highest.store(kept.select_nth_unstable(MOST).1.0, Relaxed);
            kept.truncate(MOST);
        }
    }
}

/// Where the nodes of a graph are.
#[derive(Clone, Copy)]
pub enum Nodes<'a> {
    /// In the disk of a hyperbolic graph.
    Disk(&'a Graph<'a>),
    /// At these points. The edges lead to a second set, if there is one.
    Points(&'a Points, Option<&'a Points>),
}

impl Nodes<'_> {
    fn space(&self) -> &Space {
        match self {
            Self::Disk(_) => &Space::Hyperbolic,
            Self::Points(points, _) => points.space(),
        }
    }

    /// The sizes of the first and the second set.
    fn counts(self) -> [usize; 2] {
        match self {
            Self::Disk(graph) => [graph.shape().nodes, 0],
            Self::Points(sources, targets) => [sources.len(), targets.map_or(0, Points::len)],
        }
    }

    /// The place of the node at the first or the second end of an edge.
    fn place(self, end: usize, node: u32) -> [f64; 3] {
        match self {
            Self::Disk(graph) => {
                place(self.space(), &graph.coordinates(node as usize).unwrap_or_default())
            }
            Self::Points(sources, targets) => place(
                self.space(),
                targets.filter(|_| end == 1).unwrap_or(sources).point(node as usize),
            ),
        }
    }
}

/// A picture of the sampled edges. A large graph is thinned, and the picture says so.
pub fn draw_graph(nodes: Nodes, sample: EdgeSample, title: &str, format: PictureFormat) -> Vec<u8> {
    let (total, mut edges) = (
        sample.seen.into_inner(),
        sample.kept.into_inner().unwrap_or_else(PoisonError::into_inner),
    );
    edges.sort_unstable();
    edges.truncate(MOST);
    let (space, counts) = (nodes.space(), nodes.counts());
    let shown = [0, 1].map(|end| {
        let mut stream = Key::choice(0).stream();
        let chosen = stream.distinct(counts[end].min(MOST) as u32, counts[end] as u32);
        chosen.into_iter().map(|node| nodes.place(end, node)).collect::<Vec<_>>()
    });
    let ends: Vec<[[f64; 3]; 2]> =
        edges.iter().map(|(_, [u, v])| [nodes.place(0, *u), nodes.place(1, *v)]).collect();
    let all = [&shown[0], &shown[1], ends.as_flattened()].concat();
    let frame = Frame::around(space, all.len(), |number| all[number]);

    let (node_count, dots) = (counts[0] + counts[1], shown[0].len() + shown[1].len());
    let mut subtitle = match counts {
        [nodes, 0] => format!("{} nodes, {} edges", grouped(nodes), grouped(total)),
        [sources, targets] => format!(
            "{} sources (blue), {} targets (red), {} edges",
            grouped(sources),
            grouped(targets),
            grouped(total)
        ),
    };
    if dots < node_count || (edges.len() as u64) < total {
        subtitle += &format!(
            "; thinned at random to {} nodes and {} edges",
            grouped(dots),
            grouped(edges.len())
        );
    }
    let mut scene = frame.page(title, &subtitle);
    outline(&mut scene, &frame, space, &all);
    let opacity = (25.0 / (edges.len() as f32).sqrt()).clamp(0.15, 0.7);
    for segment in ends.into_iter().flat_map(|ends| segments(space, ends)) {
        scene.line(
            segment.map(|end| frame.on_page(end)),
            0.8,
            translucent([60, 60, 60, 255], opacity),
        );
    }
    let radius = (70.0 / (dots as f32).sqrt()).clamp(1.0, 4.0);
    for (places, color) in shown.iter().zip([BLUE, RED]) {
        places.iter().for_each(|at| scene.disk(frame.on_page(*at), radius, color));
    }
    match format {
        PictureFormat::Png => Image::of(&scene).png(),
        PictureFormat::Svg => scene.svg(title).into_bytes(),
    }
}

/// The rim of a disk, or the period of a torus.
fn outline(scene: &mut Scene, frame: &Frame, space: &Space, places: &[[f64; 3]]) {
    let corners: Vec<[f64; 2]> = match space {
        Space::Hyperbolic => {
            let rim = places.iter().map(|place| place[0]).fold(0.0, f64::max);
            (0..=180).map(|step| [rim, f64::from(2 * step).to_radians()]).collect()
        }
        Space::Torus(period) => {
            vec![[0.0, 0.0], [period[0], 0.0], [period[0], period[1]], [0.0, period[1]], [0.0, 0.0]]
        }
        _ => return,
    };
    scene.line(
        corners.into_iter().map(|[a, b]| frame.on_page([a, b, 0.0])).collect::<Vec<_>>(),
        1.5,
        FAINT,
    );
}

/// The lines that show an edge. One that goes round a torus is a stub from each end to the border.
fn segments(space: &Space, [a, b]: [[f64; 3]; 2]) -> Vec<[[f64; 3]; 2]> {
    let Space::Torus(period) = space else { return vec![[a, b]] };
    let turns = [0, 1].map(|axis| ((b[axis] - a[axis]) / period[axis]).round());
    if turns == [0.0; 2] {
        return vec![[a, b]];
    }
    let stub = |from: [f64; 3], sign: f64| {
        let step = [0, 1].map(|axis| sign * (b[axis] - a[axis] - turns[axis] * period[axis]));
        let room = |axis: usize| {
            (if step[axis] > 0.0 { period[axis] - from[axis] } else { from[axis] })
                / step[axis].abs()
        };
        let share = room(0).min(room(1)).min(1.0);
        [from, [from[0] + share * step[0], from[1] + share * step[1], 0.0]]
    };
    vec![stub(a, 1.0), stub(b, -1.0)]
}
