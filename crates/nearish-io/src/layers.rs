//! Chooses among the layers of a GeoPackage, the sheets of a workbook, or the files of an archive.

use crate::{Error, Notes, Result};

/// The number of the layer that is called `wanted`, with or without its extension.
pub(crate) fn find_layer(layers: &[String], wanted: &str) -> Option<usize> {
    let has_stem =
        |layer: &String| std::path::Path::new(layer).file_stem().is_some_and(|stem| stem == wanted);
    layers.iter().position(|layer| layer == wanted).or_else(|| layers.iter().position(has_stem))
}

/// The number of the layer of `file` to read: the one that is `wanted`, or else the first.
pub(crate) fn choose_layer(
    file: &str,
    layers: &[String],
    wanted: Option<&str>,
    notes: &mut Notes,
) -> Result<usize> {
    let Some(wanted) = wanted else {
        if layers.len() > 1 {
            notes.warn(format!(
                "it holds the layers {layers:?}: the first is read (--layer chooses another)"
            ));
        }
        return Ok(0);
    };
    find_layer(layers, wanted).ok_or_else(|| {
        Error::usage(format!("{file} has no layer {wanted:?}"))
            .hint(format!("its layers are {layers:?}"))
    })
}
