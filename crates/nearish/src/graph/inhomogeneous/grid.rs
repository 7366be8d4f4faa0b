//! Finds the edges of a GIRG with α = ∞, where a pair needs no random number.
//!
//! Each node gets a *root* r, such that a pair links if d ≤ r r′. Nodes whose weights are within a
//! factor of 2 make a layer, which is sorted into a grid. A node looks through a window into its own
//! layer and into each lighter one. Cells are short along the first axis, and follow each other along
//! it, so each row of a window is one run of nodes.
//!
//! A coordinate is an integer in units of 2⁻⁶⁴, whose differences wrap round as the torus does. The
//! ends of a window are therefore exact, and it needs no margin.

use std::ops::Range;

use super::Inhomogeneous;
use crate::graph::{Edge, Output, Tasks, Workspace, undirected};
use crate::list::List;
use crate::memory::advised;
use crate::simd::higher;
use crate::threads::checkpoint;
use crate::{Result, parallel};

/// The side of the torus, in the units of a coordinate.
const SIDE: f64 = 18_446_744_073_709_551_616.0;
/// A row of a layer is about this many times as high as the longest edge within that layer.
const ROW_HEIGHT: f64 = 1.5;
/// Nodes are sorted into blocks of so many cells first, so that the rest of the sort stays in the cache.
const BLOCK: usize = 1 << 12;
/// Pairs are listed so many at a time, and tested once so many wait.
const STRIDE: usize = 8;
const WAITING: usize = 512;
/// A task looks at about this many pairs.
const PAIRS_PER_TASK: f64 = 50_000.0;

#[derive(Clone, Copy)]
struct Node<const D: usize> {
    at: [u64; D],
    /// The root, scaled so that the product of two is in the units of a coordinate.
    root: f64,
    number: u32,
    cell: u32,
}

impl<const D: usize> Node<D> {
    #[inline(always)]
    fn links_to(&self, other: &Self) -> bool {
        let gap = |axis: usize| (self.at[axis].wrapping_sub(other.at[axis]) as i64 as f64).abs();
        (1..D).map(gap).fold(gap(0), higher) <= self.root * other.root
    }
}

#[derive(Clone, Default)]
struct Layer {
    nodes: Range<usize>,
    /// The highest root.
    top: f64,
    first_cell: usize,
    /// The number of cells along the first axis, and along each other one.
    columns: u64,
    rows: u64,
}

/// Some nodes of one layer, and the layer that they look into.
struct Task {
    sources: Range<usize>,
    layer: usize,
}

struct Grid<const D: usize> {
    /// The nodes by their layer, and then by their cell.
    nodes: Vec<Node<D>>,
    /// The position of the first node of each cell, and then the number of nodes.
    starts: Vec<u32>,
    layers: Vec<Layer>,
    tasks: Vec<Task>,
}

/// The tasks that find the edges among the `nodes` of a GIRG with α = ∞.
pub(super) fn tasks(nodes: &Inhomogeneous) -> Result<Box<dyn Tasks>> {
    Ok(match nodes.points.dimension() {
        1 => Box::new(Grid::<1>::new(nodes)?),
        2 => Box::new(Grid::<2>::new(nodes)?),
        3 => Box::new(Grid::<3>::new(nodes)?),
        4 => Box::new(Grid::<4>::new(nodes)?),
        _ => Box::new(Grid::<5>::new(nodes)?),
    })
}

/// Which of so many `cells` along an axis holds a `coordinate`.
#[inline(always)]
fn cell_along(coordinate: u64, cells: u64) -> u64 {
    ((coordinate >> 32) * cells) >> 32
}

/// The first of so many `cells` along an axis that is within a `reach` of a `center`, and how many
/// are. They may wrap round.
#[inline(always)]
fn window(center: u64, reach: u64, cells: u64) -> [u64; 2] {
    let (low, high) = (center.wrapping_sub(reach), center.wrapping_add(reach));
    let first = cell_along(low, cells);
    let count = cell_along(high, cells) + u64::from(high < low) * cells + 1 - first;
    if reach >= 1 << 63 || count >= cells { [0, cells] } else { [first, count] }
}

impl Layer {
    fn cell<const D: usize>(&self, at: [u64; D]) -> usize {
        let row =
            at[1..].iter().rev().fold(0, |row, own| row * self.rows + cell_along(*own, self.rows));
        self.first_cell + (row * self.columns + cell_along(at[0], self.columns)) as usize
    }

    /// Chooses the cells, about one for each node, and returns their number.
    fn divide(&mut self, dimensions: usize) -> usize {
        let count = self.nodes.len() as f64;
        let most_rows = libm::pow(count, 1.0 / dimensions as f64);
        self.rows = (SIDE / (ROW_HEIGHT * self.top * self.top)).min(most_rows).max(1.0) as u64;
        let all_rows = self.rows.pow(dimensions as u32 - 1);
        self.columns = (count as u64 / all_rows).max(1);
        (all_rows * self.columns) as usize
    }
}

/// Turns the size of each group into the position of its first item, if the first group's is `start`.
fn accumulate(sizes: &mut [u32], mut start: u32) {
    sizes.iter_mut().for_each(|size| start += std::mem::replace(size, start));
}

/// So many nodes in the order of their `cells`, and the start of each cell. This is a counting sort
/// by blocks, and then one within each block.
fn sorted<const D: usize>(
    count: usize,
    cells: usize,
    node: impl Fn(usize) -> Node<D>,
) -> Result<(Vec<Node<D>>, Vec<u32>)> {
    let mut next = vec![0u32; (cells + 1).div_ceil(BLOCK)];
    (0..count).for_each(|number| next[node(number).cell as usize / BLOCK] += 1);
    let sizes = next.clone();
    accumulate(&mut next, 0);
    let firsts = next.clone();
    let blank = node(0);
    let mut nodes = parallel::tabulate(count, |_| blank);
    for node in (0..count).map(node) {
        let next = &mut next[node.cell as usize / BLOCK];
        nodes[*next as usize] = node;
        *next += 1;
    }
    checkpoint()?;

    let (mut starts, mut rest) = (advised(vec![0u32; cells + 1]), &mut nodes[..]);
    let blocks: Vec<_> =
        sizes.iter().filter_map(|size| rest.split_off_mut(..*size as usize)).collect();
    parallel::map(
        blocks.into_iter().zip(starts.chunks_mut(BLOCK)).zip(firsts),
        |((nodes, starts), first)| {
            nodes.iter().for_each(|node| starts[node.cell as usize % BLOCK] += 1);
            accumulate(starts, first);
            let (mut next, unsorted) = (starts.to_vec(), nodes.to_vec());
            for node in unsorted {
                let next = &mut next[node.cell as usize % BLOCK];
                nodes[(*next - first) as usize] = node;
                *next += 1;
            }
        },
    );
    Ok((nodes, starts))
}

impl<const D: usize> Grid<D> {
    fn new(all: &Inhomogeneous) -> Result<Self> {
        let (weights, factor) = (all.weights(), all.strength.sqrt());
        let root = |weight: f64| {
            SIDE.sqrt()
                * match D {
                    1 => factor * weight,
                    2 => (factor * weight).sqrt(),
                    3 => libm::cbrt(factor * weight),
                    _ => libm::pow(factor * weight, 1.0 / D as f64),
                }
        };
        // The bits of a float grow by 1 << 52 for each doubling.
        let least = weights.iter().map(|weight| weight.to_bits()).min().unwrap_or(0);
        let layer_of = |weight: f64| ((weight.to_bits() - least) >> 52) as usize;
        let mut tallies = vec![(0, 0.0); 1 << 11];
        for &weight in weights {
            let (count, heaviest) = &mut tallies[layer_of(weight)];
            (*count, *heaviest) = (*count + 1, higher(*heaviest, weight));
        }
        tallies
            .truncate(tallies.iter().rposition(|(count, _)| *count > 0).map_or(0, |last| last + 1));
        let (mut layers, mut placed, mut cells) = (Vec::new(), 0, 0);
        for (count, heaviest) in tallies {
            let nodes = placed..placed + count;
            let mut layer =
                Layer { nodes, top: root(heaviest), first_cell: cells, ..Layer::default() };
            cells += layer.divide(D);
            placed += count;
            layers.push(layer);
        }

        let node = |number: usize| {
            let (point, weight) = (all.points.point(number), weights[number]);
            let at = std::array::from_fn(|axis| (point[axis] * SIDE) as u64);
            let cell = layers[layer_of(weight)].cell::<D>(at) as u32;
            Node { at, root: weight, number: number as u32, cell }
        };
        let (mut nodes, starts) = sorted(weights.len(), cells, node)?;
        for layer in &mut layers {
            // A computed root need not grow with the weight in its last bit, so the top is found again.
            for node in &mut nodes[layer.nodes.clone()] {
                node.root = root(node.root);
                layer.top = higher(layer.top, node.root);
            }
            checkpoint()?;
        }
        Ok(Self { nodes, starts, tasks: Self::tasks(&layers), layers })
    }

    fn tasks(layers: &[Layer]) -> Vec<Task> {
        let mut tasks = Vec::new();
        for (layer, targets) in layers.iter().enumerate().filter(|(_, own)| !own.nodes.is_empty()) {
            for Layer { nodes, top, .. } in &layers[layer..] {
                let share = libm::pow((2.0 * top * targets.top / SIDE).min(1.0), D as f64);
                let size =
                    (PAIRS_PER_TASK / (4.0 + share * targets.nodes.len() as f64)) as usize + 1;
                let task =
                    |first: usize| Task { sources: first..nodes.end.min(first + size), layer };
                tasks.extend(nodes.clone().step_by(size).map(task));
            }
        }
        tasks
    }

    /// Replaces the pairs of positions in a `list`, from the `first` on, with the edges among them.
    fn link(&self, list: &mut List<Edge>, first: usize) {
        let (pairs, mut found) = (&mut list[first..], 0);
        for number in 0..pairs.len() {
            let [source, target] = pairs[number].map(|position| &self.nodes[position as usize]);
            // Every pair is written, and only an edge is kept. That needs no branch.
            pairs[found] = undirected([source.number, target.number]);
            found += usize::from(source.links_to(target));
        }
        list.resized(first + found);
    }

    /// Calls `visit` with each run of a `layer` that is in the window of a `source`.
    #[inline(always)]
    fn runs(
        &self,
        source: &Node<D>,
        layer: &Layer,
        mut visit: impl FnMut(Range<usize>) -> Result<()>,
    ) -> Result<()> {
        let reach = (source.root * layer.top) as u64;
        #[cfg(test)]
        let reach = if crate::audit::narrows("grid") { reach / 10 * 9 } else { reach };
        let windows: [[u64; 2]; D] = std::array::from_fn(|axis| {
            window(source.at[axis], reach, if axis == 0 { layer.columns } else { layer.rows })
        });
        let ([first, count], mut steps) = (windows[0], [0; D]);
        loop {
            let row = (1..D).rev().fold(0, |row, axis| {
                let own = windows[axis][0] + steps[axis];
                row * layer.rows + if own < layer.rows { own } else { own - layer.rows }
            });
            let start = |column: u64| {
                self.starts[layer.first_cell + (row * layer.columns + column) as usize] as usize
            };
            visit(start(first)..start((first + count).min(layer.columns)))?;
            if first + count > layer.columns {
                visit(start(0)..start(first + count - layer.columns))?;
            }
            let Some(axis) = (1..D).find(|axis| steps[*axis] + 1 < windows[*axis][1]) else {
                return Ok(());
            };
            steps[..axis].fill(0);
            steps[axis] += 1;
        }
    }

    /// Checks that the window of a `source` holds each of its neighbors in a `layer`.
    #[cfg(test)]
    fn audit_window(&self, source: &Node<D>, layer: &Layer) -> Result<()> {
        if !crate::audit::checks_bounds() {
            return Ok(());
        }
        let mut is_seen = vec![false; self.nodes.len()];
        self.runs(source, layer, |run| {
            is_seen[run].fill(true);
            Ok(())
        })?;
        for position in layer.nodes.clone() {
            let links = source.links_to(&self.nodes[position]);
            crate::audit::bound(links.into(), is_seen[position].into());
        }
        Ok(())
    }
}

impl<const D: usize> Tasks for Grid<D> {
    fn count(&self) -> usize {
        self.tasks.len()
    }

    fn draw(
        &self,
        task: usize,
        Workspace { edges, .. }: &mut Workspace,
        emit: &mut dyn FnMut(&mut [Edge]) -> Result<()>,
    ) -> Result<()> {
        let Task { sources, layer } = &self.tasks[task];
        let layer = &self.layers[*layer];
        let mut out = Output::new(edges, emit);
        // The list has so many edges, and then the pairs that wait for their test.
        let mut linked = 0;
        for position in sources.clone() {
            // Within a layer, a pair belongs to the earlier of its nodes.
            let earliest = if position < layer.nodes.end { position + 1 } else { 0 };
            let source = &self.nodes[position];
            #[cfg(test)]
            self.audit_window(source, layer)?;
            self.runs(
                source,
                layer,
                #[inline(always)]
                |run| {
                    // Most runs are short. Writing a fixed number of pairs for each spares a branch on its length.
                    let mut start = run.start.max(earliest);
                    loop {
                        for (pair, target) in out.edges.spare(STRIDE).iter_mut().zip(start as u32..)
                        {
                            *pair = [position as u32, target];
                        }
                        out.edges.advance(run.end.saturating_sub(start).min(STRIDE));
                        if out.edges.len() >= linked + WAITING {
                            self.link(out.edges, linked);
                            out.flush_if_full()?;
                            linked = out.edges.len();
                        }
                        start += STRIDE;
                        if start >= run.end {
                            break;
                        }
                    }
                    Ok(())
                },
            )?;
        }
        self.link(out.edges, linked);
        out.flush()
    }
}
