//! The pieces of HTML that the report is made of. Each escapes the text that it is given.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use nearish_io::write::escape_xml;

use crate::scene::Scene;

pub(super) fn image(kind: &str, bytes: &[u8], text: &str) -> String {
    let (data, text) = (BASE64_STANDARD.encode(bytes), escape_xml(text));
    format!("<figure><img alt=\"{text}\" src=\"data:image/{kind};base64,{data}\"></figure>\n")
}

/// A chart between its `title` and its `caption`.
pub(super) fn chart(title: &str, scene: &Scene, caption: &str) -> String {
    let (heading, caption) = (escape_xml(title), escape_xml(caption));
    format!(
        "<figure><h4>{heading}</h4>\n{}<figcaption>{caption}</figcaption></figure>\n",
        scene.svg(title)
    )
}

/// A list of terms, each with its definition.
pub(super) fn definitions<'a>(all: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let item = |(name, text): (&str, String)| {
        format!("<dt>{}</dt><dd>{}</dd>\n", escape_xml(name), escape_xml(&text))
    };
    format!("<dl>\n{}</dl>\n", all.into_iter().map(item).collect::<String>())
}

pub(super) fn paragraph(text: &str) -> String {
    format!("<p>{}</p>\n", escape_xml(text))
}

/// A section with a `heading`, an `introduction` that may be empty, and a `body` of finished HTML.
/// Without a body, it is nothing.
pub(super) fn section(heading: &str, introduction: &str, body: &str) -> String {
    let introduction =
        if introduction.is_empty() { String::new() } else { paragraph(introduction) };
    if body.is_empty() {
        String::new()
    } else {
        format!("<h2>{}</h2>\n{introduction}{body}", escape_xml(heading))
    }
}

/// Some finished `figures` side by side, in a grid of this `class`.
pub(super) fn figures(class: &str, figures: &str) -> String {
    if figures.is_empty() {
        String::new()
    } else {
        format!("<section class=\"{class}\">\n{figures}</section>\n")
    }
}

/// One cell of a table.
#[derive(Default)]
pub(super) struct Cell {
    pub(super) text: String,
    /// A line in small print below that.
    pub(super) note: String,
    pub(super) is_marked: bool,
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self { text, ..Self::default() }
    }
}

/// A table with these `heads`. Each of the `rows` has its name, and a cell for each further head.
pub(super) fn table<'a>(
    heads: &[String],
    rows: impl IntoIterator<Item = (&'a str, Vec<Cell>)>,
) -> String {
    let cell = |(head, cell): (&String, Cell)| {
        let note = if cell.note.is_empty() {
            String::new()
        } else {
            format!("<small>{}</small>", escape_xml(&cell.note))
        };
        let class = if cell.is_marked { " class=\"lowest\"" } else { "" };
        format!(
            "<td data-name=\"{}\"{class}>{}{note}</td>",
            escape_xml(head),
            escape_xml(&cell.text)
        )
    };
    let row = |(name, cells): (&str, Vec<Cell>)| {
        format!(
            "<tr><th scope=\"row\">{}</th>{}</tr>\n",
            escape_xml(name),
            heads[1..].iter().zip(cells).map(cell).collect::<String>()
        )
    };
    let names: String = heads.iter().map(|head| format!("<th>{}</th>", escape_xml(head))).collect();
    // On a narrow screen, each row of a wide table becomes a card.
    let class = if heads.len() > 5 { " class=\"wide\"" } else { "" };
    format!(
        "<table{class}>\n<thead><tr>{names}</tr></thead>\n<tbody>\n{}</tbody>\n</table>\n",
        rows.into_iter().map(row).collect::<String>()
    )
}

/// The top of a page.
pub(super) struct Opening<'a> {
    pub(super) title: &'a str,
    pub(super) subtitle: &'a str,
    pub(super) finding: &'a str,
    pub(super) warnings: &'a [String],
}

/// A whole page. The `body` is finished HTML, and the `command` repeats what it shows.
pub(super) fn page(opening: &Opening, body: &str, command: &str) -> String {
    let warnings: String =
        opening.warnings.iter().map(|text| paragraph(&format!("Caution: {text}."))).collect();
    let warnings =
        if warnings.is_empty() { warnings } else { format!("<aside>\n{warnings}</aside>\n") };
    format!(
        include_str!("report.html"),
        title = escape_xml(opening.title),
        subtitle = escape_xml(opening.subtitle),
        body = format_args!(
            "<p class=\"finding\">{}</p>\n{warnings}{body}",
            escape_xml(opening.finding)
        ),
        command = escape_xml(command),
        version = env!("CARGO_PKG_VERSION"),
    )
}
