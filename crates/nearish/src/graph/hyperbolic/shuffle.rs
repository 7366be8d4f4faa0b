//! A random numbering that needs no table: a Feistel network on the two digits of a number.

use crate::random::Key;

/// A keyed permutation of the numbers below `count`.
pub(in crate::graph) struct Shuffle {
    count: u64,
    /// The base of the digits. With an odd one, all permutations would have the same parity.
    base: u64,
    rounds: u64,
    key: Key,
}

impl Shuffle {
    pub(super) fn new(count: u64, key: Key) -> Self {
        let base = ((count - 1).isqrt() + 1).next_multiple_of(2);
        // Two numbers stay related for two rounds with a chance of 1/base.
        Self { count, base, rounds: if base < 256 { 48 } else { 6 }, key }
    }

    #[inline(always)]
    fn offset(&self, round: u64, digit: u64) -> u64 {
        self.key.child(round << 32 | digit).below(self.base)
    }

    /// Applies a permutation of all pairs of digits, until the number is below `count` again.
    #[inline(always)]
    fn cycle(&self, mut number: u64, permute: impl Fn([u64; 2]) -> [u64; 2]) -> u64 {
        loop {
            let [high, low] = permute([number / self.base, number % self.base]);
            number = high * self.base + low;
            if number < self.count {
                return number;
            }
        }
    }

    #[inline(always)]
    fn wrapped(&self, sum: u64) -> u64 {
        sum.min(sum.wrapping_sub(self.base))
    }

    #[inline]
    pub(in crate::graph) fn number(&self, node: u64) -> u64 {
        let round = |[a, b]: [u64; 2], round| [b, self.wrapped(a + self.offset(round, b))];
        self.cycle(node, |digits| (0..self.rounds).fold(digits, round))
    }

    /// The node that has this `number`.
    pub(super) fn node(&self, number: u64) -> u64 {
        let round =
            |[a, b]: [u64; 2], round| [self.wrapped(b + self.base - self.offset(round, a)), a];
        self.cycle(number, |digits| (0..self.rounds).rev().fold(digits, round))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn every_order_of_a_few_is_as_likely() {
        for (count, orders) in [(2, 2.0), (4, 24.0), (5, 120.0)] {
            let mut seen = HashMap::new();
            for seed in 0..60_000 {
                let shuffle = Shuffle::new(count, Key::choice(seed));
                let order: Vec<u64> = (0..count).map(|node| shuffle.number(node)).collect();
                *seen.entry(order).or_insert(0.0) += 1.0;
            }
            let expected: f64 = 60_000.0 / orders;
            assert_eq!(seen.len() as f64, orders);
            assert!(seen.values().all(|hits| (hits - expected).abs() < 4.5 * expected.sqrt()));
        }
    }

    #[test]
    fn it_can_be_undone_and_parts_neighbors() {
        for count in [1, 99, 65_535, 1_000_003, 1 << 40] {
            let shuffle = Shuffle::new(count, Key::choice(1));
            let nodes = count.saturating_sub(50_000)..count;
            let numbers: Vec<u64> = nodes.clone().map(|node| shuffle.number(node)).collect();
            assert!(numbers.iter().all(|number| *number < count));
            assert!(numbers.iter().map(|number| shuffle.node(*number)).eq(nodes));
            let mut steps = [0.0f64; 50];
            for pair in numbers.windows(2) {
                steps[((pair[1] + count - pair[0]) % count * 50 / count) as usize] += 1.0;
            }
            assert!(count < 100 || steps.iter().all(|hits| (hits - 1000.0).abs() < 150.0));
        }
    }
}
