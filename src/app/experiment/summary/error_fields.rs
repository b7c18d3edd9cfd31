//! How result.json holds the error of a weighting. It is the only code that knows those fields.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::base::evaluation::{Basis, Coverage, Evaluation, Fields, Quantity};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct ErrorFields {
    mse: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mse_below: Option<f64>,
    estimated: bool,
    mse_standard_error: Option<f64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    diverges: bool,
    #[serde(flatten)]
    lag: Option<LagFields>,
}

#[derive(Serialize, Deserialize)]
struct LagFields {
    lag: Option<f64>,
    lag_standard_error: Option<f64>,
    lag_is_lower_bound: bool,
}

pub(super) fn serialize<S: Serializer>(
    error: &Evaluation,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let Fields { mse, lag, is_lower_bound, standard_error, diverges, mse_below, .. } =
        (*error).into();
    let common = ErrorFields { estimated: error.is_sampled(), diverges, ..ErrorFields::default() };
    let fields = if error.quantity == Quantity::Lag {
        let lag = LagFields {
            lag,
            lag_standard_error: standard_error,
            lag_is_lower_bound: is_lower_bound,
        };
        ErrorFields { lag: Some(lag), ..common }
    } else {
        ErrorFields { mse, mse_below, mse_standard_error: standard_error, ..common }
    };
    fields.serialize(serializer)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Evaluation, D::Error> {
    let stored = ErrorFields::deserialize(deserializer)?;
    let lag = stored.lag.as_ref();
    let standard_error = lag.map_or(stored.mse_standard_error, |it| it.lag_standard_error);
    let error = Evaluation::from(Fields {
        mse: stored.mse,
        lag: lag.and_then(|it| it.lag),
        is_lower_bound: lag.is_some_and(|it| it.lag_is_lower_bound),
        standard_error,
        diverges: stored.diverges,
        mse_below: stored.mse_below,
        coverage: Coverage::default(),
    });
    Ok(Evaluation {
        quantity: if lag.is_some() { Quantity::Lag } else { Quantity::Mse },
        basis: if stored.estimated { Basis::Sampled { standard_error } } else { error.basis },
        ..error
    })
}
