//! The columns that are read beside the coordinates: weights, kept columns and the head count.

use super::columns::Header;
use super::{Table, Weight};
use crate::write::{Categories, Values};
use crate::{Error, Notes, Options, Result};

/// Finds all that the `options` want of the `table` in the file `name`, and reads any texts that
/// those formulas need. The weights come first, then the kept columns, and last the head count.
pub(super) fn find(
    name: &str,
    table: &mut dyn Table,
    options: &Options,
    notes: &mut Notes,
) -> Result<Vec<Weight>> {
    let mut columns = table.header().listed().into_iter();
    if let Some(both) = columns.find(|own| options.parameter_names.contains(own)) {
        return Err(Error::usage(format!("the parameter {both} is named like a column of {name}"))
            .hint("give the parameter another name"));
    }
    let mut wanted = parse(name, table.header(), options)?;
    for weight in &mut wanted {
        let texts = |column| Ok(Categories::of(&table.texts(column, &mut Notes::default())?));
        weight.read_texts(texts, notes)?;
    }
    Ok(wanted)
}

fn parse(name: &str, header: &Header, options: &Options) -> Result<Vec<Weight>> {
    if options.count_column.is_none() && (options.fraction.is_some() || options.total.is_some()) {
        let error =
            Error::usage(format!("{name} has a point in each row, and no head count to scale"));
        return Err(error
            .hint("--fraction and --total are for rasters, and for tables with --count-column"));
    }
    let counts = options
        .count_column
        .iter()
        .map(|column| Ok(Weight::column(header, header.find(name, column)?)));
    options
        .weight_columns
        .iter()
        .map(|text| Weight::new(name, header, text, &options.parameter_names))
        .chain(options.kept_columns.iter().map(|kept| kept.in_table(name, header, options)))
        .chain(counts)
        .collect()
}

/// Says so where a weight that looks like a constant is the number of a column. That is a warning
/// if the column is one of the `coordinates`.
pub(super) fn note_numbered_weights(
    wanted: &[Weight],
    coordinates: &[usize],
    header: &Header,
    options: &Options,
    notes: &mut Notes,
) {
    for (text, weight) in options.weight_columns.iter().map(|text| text.trim()).zip(wanted) {
        let is_named = |column: &usize| !["", text].contains(&&*header.columns[*column].name);
        let is_number = text.parse::<usize>().is_ok();
        if let Some(column) = weight.only_column().filter(|own| is_number && is_named(own)) {
            let say = if coordinates.contains(&column) { Notes::warn } else { Notes::note };
            let label = header.label(column);
            say(notes, format!("the weight {text} is no constant, but the number of {label}"));
        }
    }
}

/// The `values` of a kept `column`, as names if it is a label.
pub(super) fn kept_values(values: Vec<f64>, column: &Weight) -> Values {
    let Some(levels) = column.levels.clone() else { return Values::Real(values) };
    Values::Name(Categories { levels, codes: values.iter().map(|code| *code as u32).collect() })
}
