//! Draws a graph: the disk of a hyperbolic one, or the map of a spatial one.

use std::f64::consts::TAU;
use std::path::Path;

use nearish::graph::Shape;
use nearish::{Points, Space};
use nearish_io::write::Nodes;
use nearish_io::{Error, grouped};

use crate::edge_sample::{EdgeSample, shown_nodes};
use crate::layout::{MapLayout, place};
use crate::paint::Image;
use crate::scene::{At, BLUE, Color, FAINT, RED, Scene, translucent};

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

/// The place of the node at the first or the second end of an edge.
type Layout<'a> = Box<dyn Fn(usize, u64) -> [f64; 3] + 'a>;

/// The space in which `nodes` are drawn, and their places in it.
fn layout(nodes: Nodes) -> (Space, Layout) {
    let (space, first) = match nodes {
        Nodes::Disk(_) => (Space::Hyperbolic, 0),
        Nodes::Points(points, _) => (points.space().clone(), 0),
        Nodes::Weighted(all) => match all.points().space() {
            Space::MaxTorus(1) => return (Space::Hyperbolic, disk(all.points(), TAU)),
            Space::Torus(_) => return (Space::Hyperbolic, disk(all.points(), 1.0)),
            Space::MaxTorus(_) => (Space::Torus(vec![1.0; 2]), 1),
            other => (other.clone(), 1),
        },
    };
    let own = space.clone();
    let at = move |end, node: u64| {
        place(&own, &nodes.coordinates(end, node as usize).skip(first).collect::<Vec<_>>())
    };
    (space, Box::new(at))
}

/// Places weighted points on a circle as in a hyperbolic disk, with heavier points nearer to the
/// center. One unit of a coordinate is so many `radians`.
fn disk(points: &Points, radians: f64) -> Layout<'_> {
    let weights = points.weights().unwrap_or_default();
    let heaviest = weights.iter().fold(0.0, |most, weight| weight.max(most));
    Box::new(move |_, node| {
        let radius = 4.0 + 2.0 * libm::log(heaviest / weights[node as usize]);
        [radius, radians * points.point(node as usize)[0], 0.0]
    })
}

/// The periods of the two axes that are shown. Those of a line and of an open axis are infinite.
fn periods(period: &[f64]) -> [f64; 2] {
    [0, 1].map(|axis| period.get(axis).copied().unwrap_or(f64::INFINITY))
}

/// A picture of the sampled edges. A large graph is thinned, and the picture says so.
pub fn draw_graph(
    shape: Shape,
    nodes: Nodes,
    sample: EdgeSample,
    title: &str,
    format: PictureFormat,
) -> Vec<u8> {
    let (total, edges) = sample.finish();
    let ((space, at), shown) = (&layout(nodes), shown_nodes(shape, &edges));
    let places = |end: usize| shown[end].keys().map(move |node| at(end, *node));
    let all: Vec<[f64; 3]> = places(0).chain(places(1)).collect();
    let layout = MapLayout::around(space, all.len(), |number| all[number]);

    let (counts, dots) = ([shape.nodes, shape.targets.unwrap_or(0)], all.len());
    let mut subtitle = match counts {
        [nodes, 0] => format!("{} nodes, {} edges", grouped(nodes), grouped(total)),
        [sources, targets] => format!(
            "{} sources (blue), {} targets (red), {} edges",
            grouped(sources),
            grouped(targets),
            grouped(total)
        ),
    };
    if dots < counts[0] + counts[1] || (edges.len() as u64) < total {
        subtitle += &format!(
            "; thinned at random to {} edges, on {} nodes",
            grouped(edges.len()),
            grouped(dots)
        );
    }
    let mut scene = layout.page(title, &subtitle);
    outline(&mut scene, &layout, space, &all);
    let opacity = (25.0 / (edges.len() as f32).sqrt()).clamp(0.15, 0.7);
    let (ink, radius) =
        (translucent([60, 60, 60, 255], opacity), (70.0 / (dots as f32).sqrt()).clamp(0.8, 4.0));
    for [u, v] in &edges {
        let ends = [at(0, *u), at(1, *v)].map(|end| layout.wrapped(end));
        let mut last = [At::default(); 2];
        for segment in segments(space, layout.origin, ends) {
            last = segment.map(|end| layout.on_page(end));
            scene.line(last, 0.8, ink);
        }
        if shape.directed {
            arrowhead(&mut scene, last, radius, translucent(ink, (1.5 * opacity).min(0.9)));
        }
    }
    // A hub's area grows with its degree.
    let usual = 2.0 + 6.0 * edges.len() as f32 / dots as f32;
    for (end, color) in [BLUE, RED].into_iter().enumerate() {
        for (place, degree) in places(end).zip(shown[end].values()) {
            let growth = (*degree as f32 / usual).sqrt().clamp(1.0, 8.0 / radius);
            scene.disk(layout.on_page(layout.wrapped(place)), growth * radius, color);
        }
    }
    match format {
        PictureFormat::Png => Image::of(&scene).png(),
        PictureFormat::Svg => scene.svg(title).into_bytes(),
    }
}

/// The rim of a disk, or the period of a torus.
fn outline(scene: &mut Scene, layout: &MapLayout, space: &Space, places: &[[f64; 3]]) {
    let corners: Vec<[f64; 2]> = match space {
        Space::Hyperbolic => {
            let rim = places.iter().map(|place| place[0]).fold(0.0, f64::max);
            (0..=180).map(|step| [rim, f64::from(2 * step).to_radians()]).collect()
        }
        Space::Torus(period) if periods(period).iter().all(|length| length.is_finite()) => {
            let ([left, bottom], [right, top]) =
                (layout.origin, [0, 1].map(|axis| layout.origin[axis] + period[axis]));
            vec![[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]]
        }
        _ => return,
    };
    scene.line(
        corners.into_iter().map(|[a, b]| layout.on_page([a, b, 0.0])).collect::<Vec<_>>(),
        1.5,
        FAINT,
    );
}

/// The head of an arrow along a line, which stops a `gap` before its end.
fn arrowhead(scene: &mut Scene, [from, to]: [At; 2], gap: f32, color: Color) {
    let length = libm::hypotf(to[0] - from[0], to[1] - from[1]);
    let (size, [x, y]) = (
        (3.0 + 1.5 * gap).min(length - 2.0 * gap),
        [0, 1].map(|axis| (to[axis] - from[axis]) / length),
    );
    let at = |back: f32, aside: f32| [to[0] - back * x - aside * y, to[1] - back * y + aside * x];
    if size > 1.0 {
        scene.polygon(
            vec![at(gap, 0.0), at(gap + size, 0.35 * size), at(gap + size, -0.35 * size)],
            color,
        );
    }
}

/// The lines that show an edge, in its direction. An edge that wraps around a torus is shown as a
/// stub from each end to the border.
fn segments(space: &Space, origin: [f64; 2], [a, b]: [[f64; 3]; 2]) -> Vec<[[f64; 3]; 2]> {
    let Space::Torus(period) = space else { return vec![[a, b]] };
    let period = periods(period);
    let turns = [0, 1].map(|axis| ((b[axis] - a[axis]) / period[axis]).round());
    if turns == [0.0; 2] {
        return vec![[a, b]];
    }
    let stub = |from: [f64; 3], sign: f64| {
        let step = [0, 1]
            .map(|axis| sign * (b[axis] - a[axis] - turns[axis] * period[axis].min(f64::MAX)));
        let room = |axis: usize| {
            let inside = from[axis] - origin[axis];
            (if step[axis] > 0.0 { period[axis] - inside } else { inside }) / step[axis].abs()
        };
        let share = (0..2).filter(|axis| period[*axis].is_finite()).map(room).fold(1.0, f64::min);
        [from[0] + share * step[0], from[1] + share * step[1], 0.0]
    };
    vec![[a, stub(a, 1.0)], [stub(b, -1.0), b]]
}
