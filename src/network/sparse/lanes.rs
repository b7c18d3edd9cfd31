//! Several complex numbers side by side, so that the compiler turns their arithmetic into vector
//! instructions. What is fused is fused everywhere, so every instruction set gives the same bits.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Mul, MulAssign, Sub, SubAssign};

use faer::c64;

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct Lanes<const N: usize> {
    pub re: [f64; N],
    pub im: [f64; N],
}

impl<const N: usize> Lanes<N> {
    pub(crate) const ZERO: Self = Self::real(0.0);

    #[inline(always)]
    pub(crate) const fn real(value: f64) -> Self {
        Self { re: [value; N], im: [0.0; N] }
    }

    pub(crate) fn of(values: [c64; N]) -> Self {
        Self { re: values.map(|value| value.re), im: values.map(|value| value.im) }
    }

    pub(crate) fn lane(self, lane: usize) -> c64 {
        c64::new(self.re[lane], self.im[lane])
    }

    #[inline(always)]
    pub(crate) fn recip(self) -> Self {
        let scale: [f64; N] =
            from_fn(|i| (self.re[i] * self.re[i] + self.im[i] * self.im[i]).recip());
        Self { re: from_fn(|i| self.re[i] * scale[i]), im: from_fn(|i| -self.im[i] * scale[i]) }
    }

    /// `self` − ab
    #[inline(always)]
    pub(crate) fn less(self, a: Self, b: Self) -> Self {
        Self {
            re: from_fn(|i| a.im[i].mul_add(b.im[i], (-a.re[i]).mul_add(b.re[i], self.re[i]))),
            im: from_fn(|i| (-a.im[i]).mul_add(b.re[i], (-a.re[i]).mul_add(b.im[i], self.im[i]))),
        }
    }

    /// `self` −= ab
    #[inline(always)]
    pub(crate) fn take(&mut self, a: Self, b: Self) {
        *self = self.less(a, b);
        keep_lanes();
    }

    /// Re Σ over the lanes of `self`·`other`.
    pub(crate) fn real_dot(self, other: Self) -> f64 {
        (self * other).re.iter().sum()
    }
}

impl<const N: usize> Add for Lanes<N> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            re: from_fn(|i| self.re[i] + other.re[i]),
            im: from_fn(|i| self.im[i] + other.im[i]),
        }
    }
}

impl<const N: usize> Sub for Lanes<N> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            re: from_fn(|i| self.re[i] - other.re[i]),
            im: from_fn(|i| self.im[i] - other.im[i]),
        }
    }
}

impl<const N: usize> Mul for Lanes<N> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: from_fn(|i| self.re[i] * other.re[i] - self.im[i] * other.im[i]),
            im: from_fn(|i| self.re[i] * other.im[i] + self.im[i] * other.re[i]),
        }
    }
}

/// Left alone, the compiler vectorises a loop across its iterations, with shuffles that take several
/// times as long as the arithmetic. This emits no instruction, but leaves it only the lanes.
#[inline(always)]
pub(super) fn keep_lanes() {
    std::hint::black_box(());
}

impl<const N: usize> AddAssign for Lanes<N> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
        keep_lanes();
    }
}

impl<const N: usize> MulAssign for Lanes<N> {
    #[inline(always)]
    fn mul_assign(&mut self, other: Self) {
        *self = *self * other;
        keep_lanes();
    }
}

impl<const N: usize> SubAssign for Lanes<N> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
        keep_lanes();
    }
}
