//! The pieces of HTML that the report is made of. Each escapes the text that it is given.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use nearish_io::write::escape_xml;

use crate::scene::Scene;

pub(super) fn image(kind: &str, bytes: &[u8], text: &str) -> String {
    let data = BASE64_STANDARD.encode(bytes);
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
