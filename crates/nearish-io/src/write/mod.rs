//! Writes points, neighborhoods, graphs, and the tables of jobs.

mod folder;
mod format;
mod graph;
mod neighbors;
mod nodes;
mod parquet;
mod points;
mod table;
mod text;

pub use self::folder::{Folder, picture_name};
pub use self::format::{Format, extension_warning};
pub use self::graph::{GraphFile, Inspect, Linked, Names};
pub use self::neighbors::NeighborFile;
pub use self::nodes::Nodes;
pub use self::parquet::write_columns;
pub use self::points::{coordinate_names, write_points};
pub use self::table::{Categories, Table, Values};
pub use self::text::escape_xml;

/// The header of a NumPy array with the given type and shape.
fn npy_header(kind: &str, rows: u64, columns: usize) -> Vec<u8> {
    let fields =
        format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({rows}, {columns}), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{fields:<117}\n").as_bytes()].concat()
}
