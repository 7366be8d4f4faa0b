//! What points are called in outputs.

/// A name for each point.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ids {
    text: String,
    ends: Vec<usize>,
    /// If the names are row numbers, this has them as numbers, in ascending order.
    rows: Option<Vec<u32>>,
}

impl<S: AsRef<str>> FromIterator<S> for Ids {
    fn from_iter<I: IntoIterator<Item = S>>(names: I) -> Self {
        let mut ids = Self::default();
        names.into_iter().for_each(|name| ids.push(name.as_ref()));
        ids
    }
}

impl Ids {
    /// Names for points that keep the numbers of their `rows`, because other rows were left out.
    pub fn of_rows(rows: Vec<u32>) -> Self {
        let mut ids = Self::default();
        rows.iter().for_each(|row| ids.push(itoa::Buffer::new().format(*row)));
        Self { rows: Some(rows), ..ids }
    }

    /// The row of each point, if the points are named by their rows.
    pub fn rows(&self) -> Option<&[u32]> {
        self.rows.as_deref()
    }

    pub(crate) fn push(&mut self, id: &str) {
        self.text.push_str(id);
        self.ends.push(self.text.len());
    }

    pub(crate) fn append(&mut self, others: &Self) {
        self.ends.extend(others.ends.iter().map(|end| self.text.len() + end));
        self.text.push_str(&others.text);
    }

    /// The name of point `number`.
    pub fn get(&self, number: usize) -> &str {
        &self.text[number.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[number]]
    }

    /// Every name in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.ends.len()).map(|number| self.get(number))
    }
}
