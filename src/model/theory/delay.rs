//! One mode under a delay: h′(s) = −λ h(s − τ), with h = 1 up to time 0.
//!
//! The series for h cancels badly, so h is integrated one delay at a time. On each such interval it
//! is a polynomial, whose coefficients fall as (λτ)ʲ/j!.

use std::f64::consts::FRAC_PI_2;

use faer::{Col, Mat};

use crate::base::vector::largest;

/// Where |λτ| is below this, h is one exponential to rounding after so many intervals.
const MILD: f64 = 0.2;
const SETTLING_INTERVALS: usize = 40;

/// A mode that has lasted for so many intervals leaps over the later ones, as a polynomial of so many terms.
const LONG_LIVED: usize = 1000;
const TERMS: usize = 32;

/// What a mode keeps of its start and of its noise at one time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Response {
    /// h(t)
    pub decay: f64,
    /// ∫₀ᵗ h(s − τ)² ds: the variance that noise of intensity 1 has left.
    pub variance: f64,
}

/// The delay from which on a mode with the eigenvalue `real` + i·`imaginary` grows.
pub(crate) fn largest_stable_delay(real: f64, imaginary: f64) -> f64 {
    ((FRAC_PI_2 - imaginary.atan2(real).abs()) / real.hypot(imaginary)).max(0.0)
}

/// The variance at which noise of intensity 1 leaves a mode, with its first two derivatives in λ.
/// It is cos λτ / (2λ(1 − sin λτ)), and infinite where the mode does not settle.
pub(crate) fn steady_variance(eigenvalue: f64, delay: f64) -> [f64; 3] {
    let angle = eigenvalue * delay;
    if !(eigenvalue > 0.0 && angle < FRAC_PI_2) {
        return [f64::INFINITY; 3];
    }
    let value = (1.0 + angle.sin()) / (2.0 * eigenvalue * angle.cos());
    // Those of its logarithm. The second is positive, so the logarithm is convex.
    let slope = delay / angle.cos() - eigenvalue.recip();
    let bend = delay * delay * angle.tan() / angle.cos() + eigenvalue.powi(-2);
    [value, value * slope, value * (slope * slope + bend)]
}

/// The means from time 0 to `time` of h², and of the [variance](Response::variance).
pub(crate) fn mean_responses(eigenvalue: f64, delay: f64, time: f64) -> [f64; 2] {
    /// Of Simpson's rule in √(s/t), which is densest where a fast mode changes.
    const INTERVALS: usize = 128;
    if delay == 0.0 {
        let moments = super::decay_moments(2.0 * eigenvalue * time);
        return [moments[0], time * (moments[0] - moments[1])];
    }
    let root = |index: usize| index as f64 / INTERVALS as f64;
    let mut times = Vec::from_iter((0..=INTERVALS).map(|index| time * root(index).powi(2)));
    times.push(time + delay);
    let found = responses(eigenvalue, delay, &times);
    let term = |index: usize| {
        let factor = if index == INTERVALS { 1.0 } else { [2.0, 4.0][index % 2] };
        factor / (3 * INTERVALS) as f64 * 2.0 * root(index) * found[index].variance
    };
    // One delay later, the variance has gathered all of h², after a first delay of 1.
    [(found[INTERVALS + 1].variance - delay) / time, (1..=INTERVALS).map(term).sum()]
}

/// The responses at these rising `times`.
pub(crate) fn responses(eigenvalue: f64, delay: f64, times: &[f64]) -> Vec<Response> {
    let mut interval = Interval::first(eigenvalue, delay);
    let mut response = |time: f64| {
        while interval.end() < time && !interval.is_exponential {
            interval.leap_towards(time);
            interval.advance();
        }
        interval.at(time)
    };
    times.iter().map(|&time| response(time)).collect()
}

/// The time from `number`·τ to one delay later.
struct Interval {
    eigenvalue: f64,
    delay: f64,
    number: usize,
    /// h(s − τ), as a polynomial in the share of the interval that has passed.
    delayed: Vec<f64>,
    /// h(s), in the same way.
    own: Vec<f64>,
    /// At the start of the interval.
    variance: f64,
    /// Whether one exponential gives h from here on, which includes h = 0 and an overflow.
    is_exponential: bool,
}

impl Interval {
    fn first(eigenvalue: f64, delay: f64) -> Self {
        let own = vec![1.0, -eigenvalue * delay];
        Self {
            eigenvalue,
            delay,
            number: 0,
            delayed: vec![1.0],
            own,
            variance: 0.0,
            is_exponential: delay == 0.0,
        }
    }

    fn end(&self) -> f64 {
        (self.number + 1) as f64 * self.delay
    }

    fn advance(&mut self) {
        let product = self.eigenvalue * self.delay;
        self.variance += self.delay * integral_of_square(&self.delayed, 1.0);
        let integrated =
            self.own.iter().zip(1..).map(|(term, power)| -product * term / f64::from(power));
        let mut next = Vec::from_iter([value(&self.own, 1.0)].into_iter().chain(integrated));
        let size = largest(next.iter().map(|term| term.abs()));
        while next.len() > 1 && next[next.len() - 1].abs() < 1e-19 * size {
            next.pop();
        }
        self.delayed = std::mem::replace(&mut self.own, next);
        self.number += 1;
        let has_settled = product.abs() < MILD && self.number >= SETTLING_INTERVALS;
        self.is_exponential =
            has_settled || !(1e-150..1e150).contains(&size) || self.variance.is_infinite();
    }

    /// Near the limit of stability a mode lasts for very many intervals. One interval is a linear map
    /// of the polynomial, so many are a power of that map, which takes a few squarings.
    fn leap_towards(&mut self, time: f64) {
        let mut count = ((time / self.delay) as usize).saturating_sub(self.number + 2);
        if self.number < LONG_LIVED || count < LONG_LIVED || self.own.len() > TERMS {
            return;
        }
        let product = self.eigenvalue * self.delay;
        let entry = |row: usize, column: usize| match row {
            0 => 1.0,
            _ if row == column + 1 => -product / row as f64,
            _ => 0.0,
        };
        let step = Mat::from_fn(TERMS, TERMS, entry);
        // The map of 2ᵏ intervals, and the quadratic form of the variance that they add.
        let mut power = step.clone();
        let mut form =
            Mat::from_fn(TERMS, TERMS, |row, column| self.delay / (row + column + 1) as f64);
        let mut delayed =
            Col::from_fn(TERMS, |term| self.delayed.get(term).copied().unwrap_or(0.0));
        self.number += count;
        while count > 0 {
            if count % 2 == 1 {
                self.variance += delayed.transpose() * (&form * &delayed);
                delayed = &power * &delayed;
            }
            form = &form + power.transpose() * &form * &power;
            power = &power * &power;
            count /= 2;
        }
        let overflown = |value: f64| if value.is_nan() { f64::INFINITY } else { value };
        self.own = (&step * &delayed).iter().copied().map(overflown).collect();
        self.delayed = delayed.iter().copied().map(overflown).collect();
        self.variance = overflown(self.variance);
    }

    fn at(&self, time: f64) -> Response {
        let since = time - self.number as f64 * self.delay;
        if !self.is_exponential {
            let share = since / self.delay;
            let variance = self.variance + self.delay * integral_of_square(&self.delayed, share);
            return Response { decay: value(&self.own, share), variance };
        }
        if self.number > 0
            && (self.number < SETTLING_INTERVALS || (self.eigenvalue * self.delay).abs() >= MILD)
        {
            let has_overflowed =
                self.variance.is_infinite() || self.own.iter().any(|term| term.abs() > 1.0);
            let rest = if has_overflowed { f64::INFINITY } else { 0.0 };
            return Response { decay: rest, variance: self.variance + rest };
        }
        // The rate μ solves μ = λe^{μτ}.
        let rate =
            (0..60).fold(self.eigenvalue, |rate, _| self.eigenvalue * (rate * self.delay).exp());
        let exponent = 2.0 * rate * since;
        let mean_square = if exponent == 0.0 { 1.0 } else { -(-exponent).exp_m1() / exponent };
        Response {
            decay: self.own[0] * (-rate * since).exp(),
            variance: self.variance + self.delayed[0].powi(2) * since * mean_square,
        }
    }
}

fn value(polynomial: &[f64], at: f64) -> f64 {
    polynomial.iter().rev().fold(0.0, |sum, term| sum * at + term)
}

/// From 0 to `end`.
fn integral_of_square(polynomial: &[f64], end: f64) -> f64 {
    let mut integral = vec![0.0; 2 * polynomial.len()];
    for (i, left) in polynomial.iter().enumerate() {
        for (j, right) in polynomial.iter().enumerate() {
            integral[i + j + 1] += left * right / (i + j + 1) as f64;
        }
    }
    value(&integral, end)
}
