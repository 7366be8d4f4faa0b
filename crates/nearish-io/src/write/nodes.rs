//! What a graph's nodes are, for files and pictures.

use nearish::graph::{Graph, Inhomogeneous, Part, WideEdge};
use nearish::{Points, Space};

use super::points::{coordinate_names, write_rows};
use crate::{Output, Result};

/// Where the nodes of a graph are.
#[derive(Clone, Copy)]
pub enum Nodes<'a> {
    /// In the disk of a hyperbolic graph.
    Disk(&'a Graph<'a>),
    /// At these points. The edges lead to a second set, if there is one.
    Points(&'a Points, Option<&'a Points>),
    /// Those of a GIRG or an S¹ model.
    Weighted(&'a Inhomogeneous),
}

impl Nodes<'_> {
    /// What the coordinates of a node are called.
    pub fn columns(self) -> &'static [&'static str] {
        match self {
            Self::Disk(_) => &["r", "phi"],
            Self::Points(points, _) => coordinate_names(points),
            Self::Weighted(nodes) => match nodes.points().space() {
                Space::MaxTorus(axes) => &["weight", "x1", "x2", "x3", "x4", "x5"][..=*axes],
                Space::Sphere => &["kappa", "lon", "lat"],
                _ => &["kappa", "theta"],
            },
        }
    }

    /// The coordinates of the node at the first or the second `end` of an edge.
    pub fn coordinates(self, end: usize, node: usize) -> impl Iterator<Item = f64> + use<> {
        let mut all = [0.0; 6];
        match self {
            Self::Disk(graph) => {
                all[..2].copy_from_slice(&graph.coordinates(node).unwrap_or_default())
            }
            Self::Points(sources, targets) => {
                let point = targets.filter(|_| end == 1).unwrap_or(sources).point(node);
                all[..point.len()].copy_from_slice(point);
            }
            Self::Weighted(nodes) => {
                let points = nodes.points();
                all[0] = points.weights().map_or(1.0, |weights| weights[node]);
                all[1..=points.dimension()].copy_from_slice(points.point(node));
            }
        }
        all.into_iter().take(self.columns().len())
    }

    /// The length of an edge.
    pub fn distance(self, edge: WideEdge) -> f64 {
        let [u, v] = edge.map(|node| node as usize);
        match self {
            Self::Disk(graph) => {
                let [a, b] = [u, v].map(|node| graph.coordinates(node).unwrap_or_default());
                Space::Hyperbolic.distance(&a, &b)
            }
            Self::Points(sources, targets) => {
                sources.space().distance(sources.point(u), targets.unwrap_or(sources).point(v))
            }
            Self::Weighted(nodes) => nodes.distance(edge.map(|node| node as u32)),
        }
    }

    /// Writes the coordinates of `count` nodes as CSV, with row i for node i. If there are more
    /// nodes than a point set can have, it writes only the share of one `part`, with each node's
    /// number. If the file has several graphs, each row begins with the number of its `graph`.
    pub fn write(
        self,
        output: &mut Output,
        count: usize,
        part: Part,
        graph: Option<u64>,
    ) -> Result<()> {
        let shared = count > Points::MAX;
        let nodes = if shared { nearish::internal::share(part, count) } else { 0..count };
        if graph.is_none_or(|number| number == 0) {
            let first = graph.map(|_| "graph").into_iter().chain(shared.then_some("node"));
            output.write(
                first.chain(self.columns().iter().copied()).collect::<Vec<_>>().join(",") + "\n",
            )?;
        }
        write_rows(output, nodes.len(), |text, row| {
            let node = nodes.start + row;
            graph.iter().for_each(|number| _ = text.whole(*number).put(","));
            if shared {
                text.whole(node).put(",");
            }
            for (column, x) in self.coordinates(0, node).enumerate() {
                text.put(if column > 0 { "," } else { "" }).real(x);
            }
            text.put("\n");
        })
    }
}
