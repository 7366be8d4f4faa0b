//! What points are called in outputs.

/// A name for each point.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ids {
    text: String,
    ends: Vec<usize>,
    /// If the names are row numbers, this has them as numbers, in ascending order.
    rows: Option<Vec<u32>>,
    /// The number of rows in their table, with those that were left out.
    row_count: usize,
}

impl<S: AsRef<str>> FromIterator<S> for Ids {
    fn from_iter<I: IntoIterator<Item = S>>(names: I) -> Self {
        let mut ids = Self::default();
        names.into_iter().for_each(|name| ids.push(name.as_ref()));
        ids
    }
}

impl Ids {
    /// Names for points that keep the numbers of their `rows`, because some of the `row_count`
    /// were left out.
    pub fn of_rows(rows: Vec<u32>, row_count: usize) -> Self {
        let mut ids = Self::default();
        rows.iter().for_each(|row| ids.push(itoa::Buffer::new().format(*row)));
        let row_count = row_count.max(rows.last().map_or(0, |row| *row as usize + 1));
        Self { rows: Some(rows), row_count, ..ids }
    }

    /// The number of rows in the table, if the points are named by their rows.
    pub fn row_count(&self) -> Option<usize> {
        self.rows.as_ref().map(|_| self.row_count)
    }

    /// Like `push`, for names whose total length the size of their file does not limit.
    pub(crate) fn try_push(&mut self, id: &str) -> nearish::Result<()> {
        let length = self.text.len() + id.len();
        if length > self.text.capacity() {
            let job = || format!("holding {} ids", crate::grouped(self.ends.len() + 1));
            nearish::internal::ensure_memory(job, 3 * length as u64)?;
        }
        self.push(id);
        Ok(())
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
