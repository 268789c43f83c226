//! Numbers that a scene file can be read with.

/// `value` to about a thousandth of `span`, without the digits that a drag cannot mean.
pub fn rounded(value: f64, span: f64) -> f64 {
    let decimals = (3.0 - span.abs().log10().floor()).clamp(0.0, 30.0) as usize;
    format!("{value:.decimals$}").parse().unwrap_or(value)
}
