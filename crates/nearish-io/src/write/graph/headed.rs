//! The text formats that describe a graph, or list its nodes, before its edges.

use nearish::graph::{Shape, WideEdge};
use nearish::internal::{ensure_memory, ensure_room};

use super::GraphFile;
use crate::write::points::write_rows;
use crate::write::text::{Text, escape_xml};
use crate::{Error, Ids, Output, Result};

impl GraphFile<'_> {
    /// The number of rows in the sources' and in the targets' table. Rows that were left out become
    /// nodes without edges.
    fn rows(&self) -> [usize; 2] {
        let Shape { nodes, targets, .. } = self.graph.shape();
        let count = |end: usize| self.names[end].and_then(Ids::row_count);
        [count(0).unwrap_or(nodes), count(1).or(targets).unwrap_or(nodes)]
    }

    pub(super) fn matrix_market(&self, output: &mut Output) -> Result<u64> {
        let ([nodes, columns], directed) = (self.rows(), self.graph.shape().directed);
        let symmetry = if directed { "general" } else { "symmetric" };
        let field = if self.distances { "real" } else { "pattern" };
        output.write(format!(
            "%%MatrixMarket matrix coordinate {field} {symmetry}\n{nodes} {columns} {}\n",
            self.count()?
        ))?;
        // A symmetric matrix is given by its lower triangle.
        self.lines(output, |text, edge| {
            let [u, v] = self.numbered(edge);
            let [row, column] = if directed { [u, v] } else { [v, u] };
            self.length(text.whole(row + 1).put(" ").whole(column + 1), " ", edge)
        })
    }

    pub(super) fn metis(&self, output: &mut Output) -> Result<u64> {
        let nodes = self.rows()[0];
        let room = |count: u64| {
            ensure_memory(|| format!("a metis file of {nodes} nodes"), 8 * (count + nodes as u64))
        };
        let refused =
            |error| Error::from(error).hint("every other format is written in bounded memory");
        ensure_room(self.graph, "a metis file of", self.part, 8).and(room(0)).map_err(refused)?;
        // The edges are drawn twice: first to count each node's neighbors, and then to list them.
        let each_arc = |see: &(dyn Fn(&[WideEdge]) + Sync),
                        visit: &mut (dyn FnMut(usize, u32) + Send)| {
            let piece = |edges: &[WideEdge]| -> Vec<WideEdge> {
                see(edges);
                edges.iter().map(|edge| self.numbered(*edge)).collect()
            };
            self.graph.stream_wide(self.part, piece, |edges| {
                for [u, v] in edges {
                    visit(u as usize, v as u32);
                    visit(v as usize, u as u32);
                }
                Ok::<(), Error>(())
            })
        };
        let mut starts = vec![0; nodes + 1];
        let count = each_arc(&|_| (), &mut |node, _| starts[node] += 1)?;
        room(count).map_err(refused)?;
        (1..=nodes).for_each(|node| starts[node] += starts[node - 1]);
        let mut neighbors = vec![0; starts[nodes]];
        each_arc(&|edges| self.observe(edges), &mut |node, neighbor| {
            starts[node] -= 1;
            neighbors[starts[node]] = neighbor;
        })?;
        output.write(format!("{nodes} {count}\n"))?;
        write_rows(output, nodes, |text, node| {
            let mut list = neighbors[starts[node]..starts[node + 1]].to_vec();
            list.sort_unstable();
            for (slot, neighbor) in list.into_iter().enumerate() {
                text.put(if slot > 0 { " " } else { "" }).whole(u64::from(neighbor) + 1);
            }
            text.put("\n");
        })?;
        Ok(count)
    }

    pub(super) fn graphml(&self, output: &mut Output) -> Result<u64> {
        let Shape { nodes, targets, directed, .. } = self.graph.shape();
        let keys = self.nodes.columns().iter().map(|key| (*key, "node"));
        let keys =
            keys.chain(self.distances.then_some(("distance", "edge"))).map(|(key, owner)| {
                format!(
                    "<key id=\"{key}\" for=\"{owner}\" attr.name=\"{key}\" attr.type=\"double\"/>\n"
                )
            });
        output.write(format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n{}<graph edgedefault=\"{}\">\n",
            keys.collect::<String>(),
            if directed { "directed" } else { "undirected" },
        ))?;
        // Two sets share one space of ids here, so a letter tells them apart.
        let prefixes = if targets.is_some() { ["s", "t"] } else { ["", ""] };
        let id = |text: &mut Text, end: usize, node: usize| match self.names[end] {
            Some(ids) => _ = text.put(prefixes[end]).put(&escape_xml(ids.get(node))),
            None => _ = text.put(prefixes[end]).whole(node),
        };
        for (end, count) in [nodes, targets.unwrap_or(0)].into_iter().enumerate() {
            write_rows(output, count, |text, node| {
                id(text.put("<node id=\""), end, node);
                text.put("\">");
                for (key, x) in self.nodes.columns().iter().zip(self.nodes.coordinates(end, node)) {
                    text.put("<data key=\"").put(key).put("\">").real(x).put("</data>");
                }
                text.put("</node>\n");
            })?;
        }
        let count = self.lines(output, |text, edge @ [u, v]| {
            id(text.put("<edge source=\""), 0, u as usize);
            id(text.put("\" target=\""), 1, v as usize);
            match self.distances {
                true => self.length(text, "\"><data key=\"distance\">", edge).put("</data></edge>"),
                false => text.put("\"/>"),
            }
        })?;
        output.write("</graph>\n</graphml>\n").map(|()| count)
    }

    /// The format of the generator of Aldecoa et al., in which nodes count from 1.
    pub(super) fn hg(&self, output: &mut Output) -> Result<u64> {
        if let Some((model, seed)) = self.model {
            // Their reader needs a signed 32-bit seed, and does not use it.
            let seed = seed % (1 << 31);
            let (n, k) = (model.nodes(), model.expected_degree());
            // There, 10 stands for infinity, and the soft configuration model has η in place of ζ.
            let [t, gamma] =
                [model.temperature(), model.gamma()].map(|x| if x.is_finite() { x } else { 10.0 });
            let unit = if model.temperature().is_infinite() && model.gamma().is_finite() {
                "eta"
            } else {
                "Z"
            };
            output.write(format!(
                "N\t{n}\tT\t{t:.10}\tG\t{gamma:.10}\tK\t{k:.10}\t{unit}\t1.0000000000\tS\t{seed}\tI\t1\n"
            ))?;
        }
        write_rows(output, self.graph.shape().nodes, |text, node| {
            let [r, phi] = self.graph.coordinates(node).unwrap_or_default();
            text.whole(node + 1).put("\t").real(r).put("\t").real(phi).put("\n");
        })?;
        self.lines(output, |text, [u, v]| text.whole(u + 1).put("\t").whole(v + 1))
    }
}
