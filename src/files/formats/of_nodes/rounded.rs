//! A covariance that only its printed digits keep from being positive semidefinite.

use anyhow::Result;

use crate::base::backend::{Backend, to_host};
use crate::base::vector::largest;
use crate::base::wording::significant;

/// With fewer digits than this share of the largest entry, the numbers were typed and not rounded.
const COARSEST: f64 = 0.006;

/// How finely the numbers of a file are printed.
#[derive(Default)]
pub(super) struct Digits {
    /// The most that any has after the point, less its exponent.
    decimals: i32,
    /// The most significant ones that any has.
    significant: i32,
}

impl Digits {
    pub(super) fn see(&mut self, cell: &str) {
        let (mantissa, exponent) = cell.split_once(['e', 'E']).unwrap_or((cell, "0"));
        let fraction = mantissa.split_once(['.', ',']).map_or(0, |(_, fraction)| fraction.len());
        let digits =
            mantissa.chars().filter(char::is_ascii_digit).skip_while(|&digit| digit == '0').count();
        self.decimals =
            self.decimals.max((fraction as i32).saturating_sub(exponent.parse().unwrap_or(0)));
        self.significant = self.significant.max(digits as i32);
    }

    /// The most by which printing can have changed `entry`, be it to so many decimals or to so many digits.
    fn error_of(&self, entry: f64) -> f64 {
        let by_digits = entry.abs().log10().floor() + f64::from(1 - self.significant);
        0.5 * 10f64.powf(by_digits.max(-f64::from(self.decimals)))
    }

    /// Sets the negative eigenvalues of the symmetric matrix with these `entries` to 0, if the digits
    /// explain them. It returns the notice of that.
    pub(super) fn clip(&self, entries: &mut Vec<f64>, nodes: usize) -> Result<Option<String>> {
        let scale = largest(entries.iter().map(|entry| entry.abs()));
        let is_symmetric =
            (0..entries.len()).all(|at| entries[at] == entries[at % nodes * nodes + at / nodes]);
        if !is_symmetric || !(1e-7 * scale..=COARSEST * scale).contains(&self.error_of(scale)) {
            return Ok(None);
        }
        // No eigenvalue moves by more than the largest sum of the errors in a row.
        let explained = largest(
            entries.chunks(nodes).map(|row| row.iter().map(|&entry| self.error_of(entry)).sum()),
        );
        let (values, vectors) = Backend::cpu().matrix(entries, nodes)?.f_linalg_eigh("L")?;
        let least = values.f_double_value(&[0])?;
        if !(-explained..-1e-5 * scale).contains(&least) {
            return Ok(None);
        }
        *entries = to_host(&vectors.f_mul(&values.f_clamp_min(0.0)?)?.f_mm(&vectors.f_tr()?)?)?;
        Ok(Some(format!(
            "set its negative eigenvalues to 0, since the rounding of its digits explains them (the least is {})",
            significant(least, 2)
        )))
    }
}
