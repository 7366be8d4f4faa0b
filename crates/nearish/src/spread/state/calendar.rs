//! What is due in each step to come.

use std::collections::HashMap;

/// This many steps ahead are kept in an array, and later ones in a map.
const SOON: u32 = 32;

/// An entry for each step. Steps are taken in order, and each only once.
pub(crate) struct Calendar<T> {
    /// The next step to be taken.
    next: u32,
    soon: [T; SOON as usize],
    later: HashMap<u32, T>,
}

impl<T: Default> Calendar<T> {
    /// An empty calendar for the steps after `now`.
    pub(crate) fn after(now: u32) -> Self {
        Self { next: now + 1, soon: Default::default(), later: HashMap::new() }
    }

    /// The entry of a `step` that has not been taken.
    #[inline]
    pub(crate) fn at(&mut self, step: u32) -> &mut T {
        match step - self.next < SOON {
            true => &mut self.soon[(step % SOON) as usize],
            false => self.later.entry(step).or_default(),
        }
    }

    /// Takes the entry of `step`, and drops those of any steps that were skipped.
    pub(crate) fn take(&mut self, step: u32) -> T {
        let mut entry = T::default();
        while self.next <= step {
            let coming = self.later.remove(&(self.next + SOON)).unwrap_or_default();
            entry = std::mem::replace(&mut self.soon[(self.next % SOON) as usize], coming);
            self.next += 1;
        }
        entry
    }
}
