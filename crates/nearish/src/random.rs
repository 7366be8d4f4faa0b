//! Random streams that depend on the seed and the piece of work, never on the thread.

use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u32x8, u64x4};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// What a stream is for. Two purposes never share a stream under one seed.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    /// Neighborhoods of query points.
    Query = 1,
    /// The choice of data points to query at.
    Choice,
    /// Edges of a graph.
    Edges,
    /// Coordinates of a graph's nodes.
    Nodes,
    /// A random numbering of nodes.
    Shuffle,
    /// The runs of an outbreak.
    Outbreak,
    /// People placed in cells or towns.
    People,
    /// The sums that are sampled to correct a total.
    Sums,
    /// The chains of a fit.
    Fit,
}

/// The name of a random stream: a seed, a purpose and a path of work items, hashed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(u64);

impl Key {
    /// The root of all streams with this seed and purpose.
    pub(crate) fn new(seed: u64, purpose: Purpose) -> Self {
        Self(0).child(seed).child(purpose as u64)
    }

    /// The key of one task of a batch of queries.
    pub(crate) fn queries(seed: u64, task: u64) -> Self {
        Self::new(seed, Purpose::Query).child(task)
    }

    /// The root of the streams that place people.
    pub fn people(seed: u64) -> Self {
        Self::new(seed, Purpose::People)
    }

    /// The root of the streams that choose among points.
    pub fn choice(seed: u64) -> Self {
        Self::new(seed, Purpose::Choice)
    }

    /// The key of work item `item` below this one. Distinct items get distinct keys.
    #[inline]
    #[must_use]
    pub fn child(self, item: u64) -> Self {
        // Output number `item` of the SplitMix64 generator that starts at this key.
        let mut z = self.0.wrapping_add(item.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(z ^ (z >> 31))
    }

    /// One uniform variate in [0, 1), for work that needs no more.
    #[inline]
    pub fn uniform(self) -> f64 {
        unit_interval(self.0)
    }

    /// One integer below `limit`. Its bias is at most `limit` / 2⁶⁴.
    #[inline(always)]
    pub(crate) fn below(self, limit: u64) -> u64 {
        ((u128::from(self.0) * u128::from(limit)) >> 64) as u64
    }

    /// The stream that this key names.
    #[inline]
    pub fn stream(self) -> Stream {
        let mut seed = [0; 32];
        for (bytes, word) in seed.as_chunks_mut().0.iter_mut().zip(0..) {
            *bytes = Self(!self.0).child(word).0.to_le_bytes();
        }
        Stream(Xoshiro256PlusPlus::from_seed(seed))
    }
}

#[inline(always)]
pub(crate) fn unit_interval(bits: u64) -> f64 {
    (bits >> 11) as i64 as f64 * (1.0 / (1u64 << 53) as f64)
}

/// A stream of random numbers, with the few distributions that the samplers need.
#[derive(Clone)]
pub struct Stream(Xoshiro256PlusPlus);

impl Stream {
    /// 64 random bits.
    #[inline(always)]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A uniform variate in [0, 1), with 53 random bits.
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        unit_interval(self.bits())
    }

    /// A standard normal variate, by the method of Box and Muller.
    pub(crate) fn normal(&mut self) -> f64 {
        let radius = (-2.0 * libm::log1p(-self.uniform())).sqrt();
        radius * libm::cos(std::f64::consts::TAU * self.uniform())
    }

    /// A uniform integer below `limit`, by Lemire's method, without bias.
    #[inline]
    pub(crate) fn below(&mut self, limit: u64) -> u64 {
        loop {
            let product = u128::from(self.bits()) * u128::from(limit);
            let low = product as u64;
            if low >= limit || low >= limit.wrapping_neg() % limit {
                return (product >> 64) as u64;
            }
        }
    }

    /// `count` distinct integers below `limit`, in ascending order, by Floyd's method.
    pub fn distinct(&mut self, count: u32, limit: u32) -> Vec<u32> {
        let mut chosen = std::collections::BTreeSet::new();
        for last in limit - count..limit {
            if !chosen.insert(self.below(u64::from(last) + 1) as u32) {
                chosen.insert(last);
            }
        }
        chosen.into_iter().collect()
    }

    /// An exponential variate with mean 1.
    #[inline(always)]
    pub(crate) fn exponential(&mut self, ziggurat: &Ziggurat) -> f64 {
        self.fixed_exponential(ziggurat) as i64 as f64 * (1.0 / Ziggurat::ONE)
    }

    /// An exponential variate with mean 2⁵², by the ziggurat of Marsaglia and Tsang (2000).
    #[inline(always)]
    pub(crate) fn fixed_exponential(&mut self, ziggurat: &Ziggurat) -> u64 {
        let mut tails = 0;
        loop {
            let bits = self.bits();
            let layer = (bits & 0xff) as usize;
            let x = ((u128::from(bits) * u128::from(ziggurat.widths[layer])) >> 64) as u64;
            if x < ziggurat.widths[layer + 1] {
                return tails + x;
            }
            if layer == 0 {
                // The distribution has no memory: its tail is a shifted copy of the whole.
                tails += ziggurat.widths[1];
            } else if ziggurat.under_curve(layer, x, self.uniform()) {
                return tails + x;
            }
        }
    }
}

/// Four xoshiro256++ generators side by side, which give 16 lanes of 16 bits at a time.
#[derive(Clone)]
pub(crate) struct WideStream<S: Simd>([u64x4<S>; 4]);

impl<S: Simd> WideStream<S> {
    #[inline(always)]
    pub(crate) fn new(simd: S, seeds: &mut Stream) -> Self {
        Self([[(); 4]; 4].map(|lanes| u64x4::load_array(simd, lanes.map(|()| seeds.bits()))))
    }

    #[inline(always)]
    pub(crate) fn simd(&self) -> S {
        self.0[0].simd
    }

    #[inline(always)]
    fn bits(&mut self) -> u64x4<S> {
        let [a, b, c, d] = self.0;
        let result = (((a + d) << 23) | ((a + d) >> 41)) + a;
        let (c, d) = (c ^ a, d ^ b);
        self.0 = [a ^ d, b ^ c, c ^ (b << 17), (d << 45) | (d >> 19)];
        result
    }

    /// 16 uniform whole numbers below 65,536.
    #[inline(always)]
    pub(crate) fn leading(&mut self) -> f32x16<S> {
        leading(self.bits())
    }
}

/// A filter sees only the 16 leading bits of a uniform variate, as a whole number below this.
pub(crate) const LEADING_RANGE: f32 = 65536.0;

/// Completes a uniform variate from its `leading_bits` and a `further` uniform variate.
#[inline]
pub(crate) fn complete_uniform(leading_bits: f32, further: f64) -> f64 {
    ((f64::from(leading_bits) + further) / f64::from(LEADING_RANGE)).min(1f64.next_down())
}

/// Cuts 256 bits into 16 whole numbers below [`LEADING_RANGE`].
#[inline(always)]
fn leading<S: Simd>(bits: u64x4<S>) -> f32x16<S> {
    let words = bits.bitcast::<u32x8<S>>();
    (words & 0xffff).combine(words >> 16).bitcast::<i32x16<S>>().to_float()
}

/// 256 layers of equal area that cover the exponential density.
pub(crate) struct Ziggurat {
    widths: [u64; 257],
    heights: [f64; 257],
}

impl Ziggurat {
    /// The fixed-point number that stands for 1.
    const ONE: f64 = (1u64 << 52) as f64;
    /// Where the tail begins.
    const TAIL: f64 = 7.697_117_470_131_05;

    pub(crate) fn get() -> &'static Self {
        static LAYERS: LazyLock<Ziggurat> = LazyLock::new(|| {
            let (mut widths, mut heights) = ([0.0; 257], [1.0; 257]);
            (widths[0], widths[1]) = (Ziggurat::TAIL + 1.0, Ziggurat::TAIL);
            heights[1] = libm::exp(-Ziggurat::TAIL);
            let area = widths[0] * heights[1];
            for layer in 2..256 {
                heights[layer] = heights[layer - 1] + area / widths[layer - 1];
                widths[layer] = -libm::log(heights[layer]);
            }
            Ziggurat { widths: widths.map(|width| (width * Ziggurat::ONE) as u64), heights }
        });
        &LAYERS
    }

    #[cold]
    fn under_curve(&self, layer: usize, x: u64, uniform: f64) -> bool {
        let (bottom, top) = (self.heights[layer], self.heights[layer + 1]);
        let (height, past) =
            (bottom + uniform * (top - bottom), (x - self.widths[layer + 1]) as f64 / Self::ONE);
        // The curve lies between its tangent and its parabola.
        let tangent = top * (1.0 - past);
        height < tangent
            || height < tangent + top * past * past / 2.0
                && height < libm::exp(-(x as f64) / Self::ONE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exponential_variates_follow_their_density_into_the_tail() {
        let (draws, mut stream) = (40_000_000, Key::new(1, Purpose::Query).stream());
        let mut counts = [0.0; 120];
        for _ in 0..draws {
            counts[((stream.exponential(Ziggurat::get()) * 10.0) as usize).min(119)] += 1.0;
        }
        for (bin, count) in counts.into_iter().enumerate() {
            let beyond = |bin: usize| if bin < 120 { libm::exp(bin as f64 / -10.0) } else { 0.0 };
            let expected = f64::from(draws) * (beyond(bin) - beyond(bin + 1));
            assert!((count - expected).abs() < 5.0 * expected.sqrt(), "bin {bin}: {count}");
        }
    }

    #[test]
    fn each_lane_of_a_wide_stream_is_xoshiro() {
        let mut wide = WideStream::new(fearless_simd::Fallback::new(), &mut Key(4).stream());
        let seed = std::array::from_fn(|byte| wide.0[byte / 8][2].to_le_bytes()[byte % 8]);
        let mut narrow = Xoshiro256PlusPlus::from_seed(seed);
        assert!((0..100).all(|_| wide.bits()[2] == narrow.next_u64()));
    }

    #[test]
    fn distinct_integers_are_uniform() {
        let (mut stream, mut counts) = (Key::new(3, Purpose::Choice).stream(), [0.0f64; 10]);
        for _ in 0..100_000 {
            let chosen = stream.distinct(3, 10);
            assert!(chosen.len() == 3 && chosen.is_sorted());
            chosen.into_iter().for_each(|i| counts[i as usize] += 1.0);
        }
        assert!(counts.iter().all(|count| (count - 30_000.0).abs() < 5.0 * 21_000f64.sqrt()));
    }
}
