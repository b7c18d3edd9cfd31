//! The large product of a batch of runs, by the quicker of libtorch's two libraries.
//!
//! MKL takes slow kernels on AMD's processors. oneDNN does not, but its tensors must be copied.

use anyhow::Result;
use tch::{Device, Kind, Tensor};

/// From so many multiplications on, oneDNN's kernels repay the copies.
const LEAST_FOR_ONEDNN: i64 = 50_000_000;

/// The matrix `rows` times the matrix `constant`, which needs no gradient.
pub(crate) fn large_product(rows: &Tensor, constant: &Tensor) -> Result<Tensor> {
    let is_large = rows.numel() as i64 * constant.size2()?.1 >= LEAST_FOR_ONEDNN;
    let suits_onednn = rows.device() == Device::Cpu && rows.kind() == Kind::Float;
    // A libtorch that was built without oneDNN gives an error.
    if is_large
        && suits_onednn
        && is_mkl_slow()
        && let Ok(product) = by_onednn(rows, constant)
    {
        return Ok(product);
    }
    Ok(rows.f_matmul(constant)?)
}

fn by_onednn(rows: &Tensor, constant: &Tensor) -> Result<Tensor> {
    let transposed = constant.f_tr()?.f_contiguous()?;
    let product = rows.f_to_mkldnn(Kind::Float)?.f_mkldnn_linear(&transposed, None::<Tensor>)?;
    Ok(product.f_to_dense(Kind::Float, false)?)
}

/// Only AMD's processors have SSE4a.
#[cfg(target_arch = "x86_64")]
fn is_mkl_slow() -> bool {
    is_x86_feature_detected!("sse4a") && !cfg!(feature = "mkl-any-vendor")
}

#[cfg(not(target_arch = "x86_64"))]
fn is_mkl_slow() -> bool {
    false
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;
    use crate::base::backend::{Backend, to_host};
    use crate::base::noise::normals;
    use crate::base::random::{Purpose, Stream};
    use crate::testing::assert_all_near;

    #[test]
    fn both_libraries_give_the_same_product_and_gradient() {
        let backend = Backend::cpu().single_precision();
        let random = |seed, shape: &[i64]| {
            normals(Stream::new(seed, Purpose::Training), shape, 1.0, backend).unwrap()
        };
        let rows = random(1, &[7, 20]).set_requires_grad(true);
        let constant = random(2, &[20, 9]);
        let with_gradient = |product: Tensor| {
            let loss = product.sin().sum(None);
            let gradient = Tensor::run_backward(&[loss], &[&rows], false, false).remove(0);
            [to_host(&product).unwrap(), to_host(&gradient).unwrap()].concat()
        };
        let expected = with_gradient(rows.matmul(&constant));
        assert_all_near(&with_gradient(by_onednn(&rows, &constant).unwrap()), &expected, 1e-4);
    }
}
