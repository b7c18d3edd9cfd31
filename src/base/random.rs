//! Random numbers addressed by seed and position. Nothing here is global or sequential, so tests
//! run side by side and a resumed run finds its noise again from the iteration count alone.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};

use rand::SeedableRng;
use rand_pcg::Pcg64;

/// What a stream is for. Streams of different purposes are independent. The numbers are part of
/// the stored format: a checkpoint continues the stream that it began.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Graph = 1,
    Training = 2,
    Simulation = 3,
    Trajectory = 4,
    Probes = 5,
    Layout = 6,
    Schedule = 7,
    Replay = 8,
    Deaths = 9,
    Yardsticks = 10,
    Recovery = 11,
    Selection = 12,
    Start = 13,
}

/// The address of an independent stream of random numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stream(u64);

impl Stream {
    /// For work that draws nothing.
    pub(crate) const UNUSED: Self = Self(0);

    pub(crate) fn new(seed: u64, purpose: Purpose) -> Self {
        Self(scramble(seed)).child(purpose as usize)
    }

    pub(crate) fn child(self, index: usize) -> Self {
        Self(scramble(self.0 ^ scramble(index as u64).rotate_left(17)))
    }

    pub(crate) fn seed(self) -> u64 {
        self.0
    }

    pub(crate) fn generator(self) -> Pcg64 {
        Pcg64::seed_from_u64(self.0)
    }

    /// Fills `values` with independent N(0, `deviation`²) numbers, each passed through `wrap`.
    pub(crate) fn fill_normal<T: Copy>(
        self,
        values: &mut [T],
        deviation: f32,
        wrap: impl Fn(f32) -> T,
    ) {
        let mut state = [[0; LANES]; 4];
        for (index, word) in state.as_flattened_mut().iter_mut().enumerate() {
            *word = (self.child(index).0 >> 32) as u32;
        }
        box_muller(state, values, deviation, wrap);
    }

    pub(crate) fn normals(self, count: usize) -> Vec<f64> {
        let mut values = vec![0.0; count];
        self.fill_normal(&mut values, 1.0, f64::from);
        values
    }
}

/// One round of SplitMix64.
pub(crate) fn scramble(value: u64) -> u64 {
    let value = value.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    value ^ (value >> 31)
}

/// Generators that advance in step, so that the compiler turns each loop into vector instructions.
const LANES: usize = 64;
type State = [[u32; LANES]; 4];

/// The Box–Muller transform, compiled for several instruction sets and chosen at run time. It uses
/// only exactly rounded operations and no fused ones, so every version gives the same bits.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn box_muller<T: Copy, W: Fn(f32) -> T>(
    mut state: State,
    values: &mut [T],
    deviation: f32,
    wrap: W,
) {
    let (chunks, rest) = values.as_chunks_mut();
    for chunk in chunks {
        fill_chunk(&mut state, chunk, deviation, &wrap);
    }
    let mut last = [wrap(0.0); 2 * LANES];
    fill_chunk(&mut state, &mut last, deviation, &wrap);
    rest.copy_from_slice(&last[..rest.len()]);
}

#[inline(always)]
fn fill_chunk<T>(
    state: &mut State,
    chunk: &mut [T; 2 * LANES],
    deviation: f32,
    wrap: impl Fn(f32) -> T,
) {
    let (radial, angular) = (next_words(state), next_words(state));
    for lane in 0..LANES {
        // 31 bits in (0, 1]: the tails end at 6.7 deviations.
        let uniform = ((radial[lane] >> 1) as i32 as f32 + 0.5) / 2_147_483_648.0;
        let radius = deviation * (-2.0 * logarithm(uniform)).sqrt();
        let (x, y) = point_on_circle(angular[lane]);
        chunk[lane] = wrap(radius * x);
        chunk[LANES + lane] = wrap(radius * y);
    }
}

/// One step of xoshiro128++ (Blackman and Vigna) in every lane.
#[inline(always)]
fn next_words([a, b, c, d]: &mut State) -> [u32; LANES] {
    let mut words = [0; LANES];
    for lane in 0..LANES {
        words[lane] = a[lane].wrapping_add(d[lane]).rotate_left(7).wrapping_add(a[lane]);
        let shifted = b[lane] << 9;
        c[lane] ^= a[lane];
        d[lane] ^= b[lane];
        b[lane] ^= c[lane];
        a[lane] ^= d[lane];
        c[lane] ^= shifted;
        d[lane] = d[lane].rotate_left(11);
    }
    words
}

/// ln x = e·ln 2 + 2·artanh((m − 1)/(m + 1)) for x = m·2ᵉ with m in [√½, √2).
#[inline(always)]
fn logarithm(x: f32) -> f32 {
    let exponent = (x.to_bits() as i32 - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits((x.to_bits() as i32 - (exponent << 23)) as u32);
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let q = s * s;
    exponent as f32 * LN_2 + s * (2.0 + q * (2.0 / 3.0 + q * (2.0 / 5.0 + q * (2.0 / 7.0))))
}

/// A uniform point on the unit circle: an angle within ±π/4, where short Taylor series are exact
/// in f32, and two bits that pick the quadrant.
#[inline(always)]
fn point_on_circle(bits: u32) -> (f32, f32) {
    let angle = (bits as i32 >> 2) as f32 * (FRAC_PI_2 / 1_073_741_824.0);
    let q = angle * angle;
    let sine = angle * (1.0 + q * (-1.0 / 6.0 + q * (1.0 / 120.0 + q * (-1.0 / 5040.0))));
    let cosine = 1.0 + q * (-0.5 + q * (1.0 / 24.0 + q * (-1.0 / 720.0 + q * (1.0 / 40320.0))));
    let cosine = f32::from_bits(cosine.to_bits() | (bits << 31));
    if bits & 2 == 0 { (cosine, sine) } else { (sine, cosine) }
}

#[cfg(test)]
mod tests {
    use super::*;

    const COUNT: usize = 1 << 20;

    fn mean(values: impl Iterator<Item = f64>) -> f64 {
        values.sum::<f64>() / COUNT as f64
    }

    /// The Kolmogorov–Smirnov statistic against N(0, 1), times √count.
    fn distance_from_normal(mut values: Vec<f64>) -> f64 {
        values.sort_by(f64::total_cmp);
        let cdf = crate::base::backend::to_host(&tch::Tensor::from_slice(&values).special_ndtr());
        let gaps = cdf.unwrap().into_iter().enumerate();
        gaps.map(|(i, p)| (p - i as f64 / COUNT as f64).abs()).fold(0.0, f64::max) * 1024.0
    }

    #[test]
    fn normals_follow_the_normal_law_and_a_wider_law_is_rejected() {
        let values = Stream::new(1, Purpose::Training).normals(COUNT);
        assert!((mean(values.iter().map(|x| x.powi(4))) - 3.0).abs() < 4.0 * 96f64.sqrt() / 1024.0);
        assert!(distance_from_normal(values.iter().map(|x| 1.02 * x).collect()) > 1.95);
        assert!(distance_from_normal(values) < 1.95);
    }

    #[test]
    fn lanes_pairs_and_streams_are_uncorrelated() {
        let stream = Stream::new(1, Purpose::Training);
        let first = stream.child(0).normals(COUNT + 2 * LANES);
        let other = stream.child(1).normals(COUNT);
        for second in [&first[1..], &first[LANES..], &first[2 * LANES..], &other] {
            let pairs = || first.iter().zip(second).take(COUNT);
            assert!(mean(pairs().map(|(x, y)| x * y)).abs() < 4.0 / 1024.0);
            assert!(
                mean(pairs().map(|(x, y)| (x * x - 1.0) * (y * y - 1.0))).abs() < 12.0 / 1024.0
            );
        }
    }

    #[test]
    fn series_match_the_standard_functions() {
        for k in 1..=10_000u32 {
            let x = (k as f32 / 10_000.0).powi(2);
            assert!((logarithm(x) - x.ln()).abs() <= 3e-7 * x.ln().abs());
            let (c, s) = point_on_circle(k.wrapping_mul(429_497));
            assert!((c.hypot(s) - 1.0).abs() < 5e-7);
        }
    }
}
