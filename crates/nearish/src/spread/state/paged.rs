//! A number for each position, which costs memory only where it is set.

const PAGE: usize = 1 << 10;

/// Numbers that are 0 until they are set. A small outbreak in a large population sets few of them.
#[derive(Default)]
pub(crate) struct Paged(Vec<Option<Box<[u32; PAGE]>>>);

impl Paged {
    /// Whether none has been set.
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub(crate) fn get(&self, position: u32) -> u32 {
        let page = self.0.get(position as usize / PAGE).and_then(Option::as_ref);
        page.map_or(0, |page| page[position as usize % PAGE])
    }

    #[inline]
    pub(crate) fn set(&mut self, position: u32, value: u32) {
        let page = position as usize / PAGE;
        if page >= self.0.len() {
            self.0.resize(page + 1, None);
        }
        self.0[page].get_or_insert_with(|| Box::new([0; PAGE]))[position as usize % PAGE] = value;
    }
}
