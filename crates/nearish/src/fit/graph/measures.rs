//! The measures of one graph.

use super::nodes::Nodes;
use crate::graph::Edge;

pub(super) const NAMES: [&str; 5] =
    ["edges", "mean_length", "transitivity", "clustering", "isolated"];

/// The ends of the bins of two histograms. Each bin includes its upper end.
#[derive(Default)]
pub(super) struct Bins {
    pub(super) lengths: Vec<f64>,
    pub(super) degrees: Vec<f64>,
}

pub(super) struct Measures {
    /// The value for each of the [`NAMES`].
    pub(super) values: [f64; 5],
    /// The number of edges in each bin of lengths, and of nodes in each bin of degrees.
    pub(super) lengths: Vec<f64>,
    pub(super) degrees: Vec<f64>,
}

fn histogram(ends: &[f64], values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut counts = vec![0.0; ends.len()];
    for value in values {
        if let Some(count) = counts.get_mut(ends.partition_point(|end| *end < value)) {
            *count += 1.0;
        }
    }
    counts
}

impl Measures {
    /// Triangles are those of the graph without its directions.
    pub(super) fn of(nodes: Nodes, pairs: &[Edge], bins: &Bins) -> Self {
        let mut degrees = vec![0u32; nodes.len()];
        pairs.as_flattened().iter().for_each(|node| degrees[*node as usize] += 1);
        let mut total_length = 0.0;
        let lengths =
            pairs.iter().map(|pair| nodes.distance(*pair)).inspect(|length| total_length += length);
        let lengths = histogram(&bins.lengths, lengths);
        let [transitivity, clustering] = triangle_shares(pairs, &degrees);
        let isolated = degrees.iter().filter(|degree| **degree == 0).count();
        let count = pairs.len() as f64;
        Self {
            values: [
                count,
                total_length / count.max(1.0),
                transitivity,
                clustering,
                isolated as f64,
            ],
            lengths,
            degrees: histogram(&bins.degrees, degrees.iter().map(|degree| f64::from(*degree))),
        }
    }
}

/// The transitivity, and the mean local clustering, in which a node with fewer than two neighbors
/// counts as 0.
///
/// Each edge points to its node of higher degree, so that each triangle is found once and the lists
/// stay short (Chiba and Nishizeki 1985).
fn triangle_shares(pairs: &[Edge], degrees: &[u32]) -> [f64; 2] {
    let len = degrees.len();
    let upward = |&[a, b]: &Edge| {
        if (degrees[a as usize], a) < (degrees[b as usize], b) { [a, b] } else { [b, a] }
    };
    let mut starts = vec![0; len + 1];
    pairs.iter().map(upward).for_each(|[low, _]| starts[low as usize] += 1);
    (0..len).for_each(|node| starts[node + 1] += starts[node]);
    let mut higher = vec![0; pairs.len()];
    for [low, high] in pairs.iter().map(upward) {
        starts[low as usize] -= 1;
        higher[starts[low as usize]] = high;
    }
    // An edge in both directions is listed twice. Its second entry is made to point to a spare node.
    let (mut marks, mut neighbors) = (vec![u32::MAX; len + 1], vec![0u32; len]);
    for node in 0..len {
        for other in &mut higher[starts[node]..starts[node + 1]] {
            if std::mem::replace(&mut marks[*other as usize], node as u32) == node as u32 {
                *other = len as u32;
            } else {
                neighbors[node] += 1;
                neighbors[*other as usize] += 1;
            }
        }
    }
    marks.fill(u32::MAX);
    let (list, mut triangles) =
        (|node: usize| &higher[starts[node]..starts[node + 1]], vec![0u64; len + 1]);
    for node in 0..len {
        let others = || list(node).iter().map(|other| *other as usize).filter(|other| *other < len);
        others().for_each(|other| marks[other] = node as u32);
        for second in others() {
            let mut found = 0;
            for third in list(second) {
                let closes = u64::from(marks[*third as usize] == node as u32);
                triangles[*third as usize] += closes;
                found += closes;
            }
            triangles[node] += found;
            triangles[second] += found;
        }
    }
    let (mut closed, mut paths, mut shares) = (0.0, 0.0, 0.0);
    for (count, own) in
        neighbors.into_iter().map(f64::from).zip(triangles).filter(|(count, _)| *count > 1.0)
    {
        let possible = count * (count - 1.0) / 2.0;
        closed += own as f64;
        paths += possible;
        shares += own as f64 / possible;
    }
    [closed / paths.max(1.0), shares / len as f64]
}
