//! Draws the edges between layers of nodes with similar weights.
//!
//! Each layer has an index, which is queried by the nodes of that layer and of all heavier ones. So
//! a light node never has to search for a distant hub.

use std::ops::Range;
use std::sync::Arc;

use super::Inhomogeneous;
use crate::engine::{DrawRequest, Hit, Source};
use crate::graph::{Edge, Graph, Output, Shape, Tasks, Workspace, undirected};
use crate::kernel::{Link, Separations, Table};
use crate::memory::large_vec;
use crate::parallel::tabulate;
use crate::random::{Key, Purpose, Stream};
use crate::simd::{LANES, higher};
use crate::space::{Bounds, Region};
use crate::{Index, Kernel, Points, Result, Space};

/// The range of weights in one layer, in doublings. It is wider if there would be more than
/// [`MOST_LAYERS`].
const DOUBLINGS: f64 = 3.0;
const MOST_LAYERS: f64 = 16.0;
/// The highest power of the weights that stays within the range of `f32`. For a higher power, edges
/// are drawn with this one and then thinned.
const SHARPEST: f64 = 3.0;

struct Layer {
    /// The index of the layer's nodes. Their weights are divided by `top`, and raised to the power
    /// that edges are drawn with.
    index: Index,
    table: Arc<Table>,
    top: f64,
    /// The node at each position.
    nodes: Vec<u32>,
}

/// Some nodes of one layer, and the layer that they query.
struct Task {
    layers: [usize; 2],
    turns: Range<usize>,
}

struct Layers {
    layers: Vec<Layer>,
    tasks: Vec<Task>,
    /// The power of y with which edges are drawn. The next field is the unit of length for the
    /// weights and the kernel.
    power: f64,
    scale: f64,
    /// The link and the further power that thin the edges, if any.
    thinning: Option<(Link, f64)>,
    key: Key,
}

impl Graph<'_> {
    /// The undirected graph on the `nodes` of a GIRG or an S¹ model.
    ///
    /// # Errors
    ///
    /// If their index does not fit in memory.
    pub fn inhomogeneous(nodes: &Inhomogeneous, seed: u64) -> Result<Self> {
        let shape = Shape { nodes: nodes.points.len(), targets: None, directed: false };
        let tasks = match (nodes.points.space(), nodes.sharpness) {
            (Space::MaxTorus(_), f64::INFINITY) => super::grid::tasks(nodes)?,
            _ => Box::new(Layers::new(nodes, seed)?),
        };
        Ok(Self { shape, tasks, nodes: None })
    }
}

/// The numbers of the nodes in each layer, from the lightest on.
fn sorted(weights: &[f64]) -> Vec<Vec<u32>> {
    let Bounds { low: [least], high: [most] } = Bounds::around(weights.iter().map(|w| [*w]));
    // The bits of a float grow nearly as its logarithm does, by 16 << 48 for each doubling.
    let width = (16.0 * DOUBLINGS.max(libm::log2(most / least) / MOST_LAYERS)) as u16;
    let layer =
        |weight: f64| usize::from(((weight.to_bits() - least.to_bits()) >> 48) as u16 / width);
    let mut layers = vec![Vec::new(); layer(most) + 1];
    (0..).zip(weights).for_each(|(node, weight)| layers[layer(*weight)].push(node));
    layers.retain(|nodes| !nodes.is_empty());
    layers
}

/// x to a `power`, which is often a small whole number.
#[inline]
fn raised(x: f64, power: f64) -> f64 {
    match power {
        1.0 => x,
        2.0 => x * x,
        3.0 => x * x * x,
        _ => libm::pow(x, power),
    }
}

impl Layer {
    fn new(all: &Inhomogeneous, members: &[u32], kernel: &Kernel, power: f64) -> Result<Self> {
        let (points, weight) = (&all.points, |node: &u32| all.weights()[*node as usize]);
        let (top, mut flat) = (
            members.iter().map(weight).fold(0.0, higher),
            large_vec(members.len() * points.dimension()),
        );
        members.iter().for_each(|node| flat.extend(points.point(*node as usize).iter().copied()));
        let shares = tabulate(members.len(), |at| raised(weight(&members[at]) / top, power));
        let own = Points::from_flat(points.space().clone(), points.dimension(), flat)?;
        let index = Index::new(&own.with_weights(shares)?)?;
        let nodes = tabulate(members.len(), |at| members[index.id(at as u32) as usize]);
        // Nodes of other layers may be anywhere.
        let everywhere = Region { low: [-1.0; _], high: [1.0; _] };
        Ok(Self { table: index.table(kernel, everywhere)?, index, top, nodes })
    }
}

impl Layers {
    fn new(nodes: &Inhomogeneous, seed: u64) -> Result<Self> {
        let Inhomogeneous { unit, strength, decay, sharpness, .. } = *nodes;
        let (link, power, thinning) = match sharpness {
            ..=SHARPEST => (nodes.link, sharpness, None),
            f64::INFINITY => (Link::Threshold, 1.0, None),
            _ => (Link::Capped, SHARPEST, Some((nodes.link, sharpness / SHARPEST))),
        };
        // This length is halfway between the reach of a typical pair and the size of the space.
        // With it, neither the weights nor the kernel leave the range of `f32`.
        let (members, count) = (sorted(nodes.weights()), nodes.points.len() as f64);
        let typical = members
            .iter()
            .max_by_key(|nodes| nodes.len())
            .map_or(1.0, |most| nodes.weights()[most[0] as usize]);
        let scale = typical * typical * count.sqrt();
        let kernel =
            Kernel::parse(&format!("({:e}/({unit:e}*d)^{decay:e})^{power:e}", strength * scale))?;
        let kernel = kernel.linked(link, true);
        let layers = members.iter().map(|members| Layer::new(nodes, members, &kernel, power));
        let layers: Vec<Layer> = layers.collect::<Result<_>>()?;

        let mut tasks = Vec::new();
        for (own, Layer { index, top, .. }) in layers.iter().enumerate() {
            // Tasks of heavy nodes are short, so that all have about as many edges.
            let size = (index.task_size(count as usize, 256) as f64
                * (8.0 * typical / top).min(1.0)) as usize;
            let size = if size < LANES { size.max(1) } else { size / LANES * LANES };
            // Tasks are dealt to parts in turn. Those of one pair of layers follow each other, so
            // that every part gets its share of each pair.
            for other in 0..=own {
                let turns = |first: usize| first..index.len().min(first + size);
                let task = |first| Task { layers: [own, other], turns: turns(first) };
                tasks.extend((0..index.len()).step_by(size).map(task));
            }
        }
        Ok(Self { layers, tasks, power, scale, thinning, key: Key::new(seed, Purpose::Edges) })
    }

    /// Keeps each hit with its probability divided by the one that it was drawn with.
    fn thin(
        &self,
        hits: &[Hit],
        sources: &[Source],
        targets: &Layer,
        stream: &mut Stream,
    ) -> Result<Vec<Hit>> {
        let (Layer { index, table, .. }, mut separations) = (targets, Separations::default());
        let (link, power) = self.thinning.unwrap_or((Link::Capped, 1.0));
        for hit in hits {
            separations.push(
                table,
                &sources[hit.source()].place,
                &index.place(hit.target() as usize),
            );
        }
        let pairs = hits.iter().zip(separations.drain(table)?).filter(|(hit, [_, value])| {
            let x =
                sources[hit.source()].weight * index.engine.weight(hit.target() as usize) * value;
            stream.uniform() * x.min(1.0) < link.probability(1.0, libm::pow(x, power))
        });
        Ok(pairs.map(|(hit, _)| *hit).collect())
    }
}

impl Tasks for Layers {
    fn count(&self) -> usize {
        self.tasks.len()
    }

    fn draw(
        &self,
        task: usize,
        Workspace { scratch, edges, .. }: &mut Workspace,
        emit: &mut dyn FnMut(&mut [Edge]) -> Result<()>,
    ) -> Result<()> {
        let (Task { layers, turns }, key) = (&self.tasks[task], self.key.child(task as u64));
        let ([own, other], onward) =
            (layers.map(|layer| &self.layers[layer]), layers[0] == layers[1]);
        let factor = raised(own.top * other.top / self.scale, self.power);
        let source = |turn: usize| Source {
            own: if onward { turn as u32 } else { u32::MAX },
            ..Source::new(own.index.place(turn), factor * own.index.engine.weight(turn))
        };
        let (sources, nodes): (Vec<Source>, _) =
            (turns.clone().map(source).collect(), &own.nodes[turns.clone()]);
        let (request, mut stream) = (
            DrawRequest { onward, by_id: false, ..DrawRequest::new(&other.table) },
            key.child(0).stream(),
        );
        let mut out = Output::new(edges, emit);
        other.index.engine.draw(&request, &sources, key.child(1), scratch, &mut |hits| {
            let thinned =
                self.thinning.map(|_| self.thin(hits, &sources, other, &mut stream)).transpose()?;
            let hits = thinned.as_deref().unwrap_or(hits);
            for (edge, hit) in out.edges.spare(hits.len()).iter_mut().zip(hits) {
                *edge = undirected([nodes[hit.source()], other.nodes[hit.target() as usize]]);
            }
            out.edges.advance(hits.len());
            out.flush_if_full()
        })?;
        out.flush()
    }
}
