//! Parsers of the values that several commands' options take.

/// `N` numbers separated by commas.
pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let parsed: Option<Vec<f64>> = text
        .split(',')
        .map(|part| part.trim().parse().ok().filter(|n: &f64| n.is_finite()))
        .collect();
    parsed
        .and_then(|numbers| numbers.try_into().ok())
        .ok_or_else(|| format!("give {N} numbers separated by commas"))
}

/// Width and height, as `1600x1000` or one number for both.
pub fn size(text: &str) -> Result<[u32; 2], &'static str> {
    let (width, height) = text.split_once(['x', ',']).unwrap_or((text, text));
    let sides = width.trim().parse().ok().zip(height.trim().parse().ok());
    sides.map(Into::into).ok_or("give whole numbers of pixels, as in 1600x1000")
}

/// The two halves of `KEY=VALUE`.
pub fn key_value(text: &str) -> Result<(String, String), String> {
    let pair =
        text.split_once('=').map(|(key, value)| (key.trim().to_owned(), value.trim().to_owned()));
    pair.ok_or_else(|| "write it as KEY=VALUE; `voxfuse plugin show ID` lists the keys".into())
}

/// A finite number above zero.
pub fn above_zero(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number: &f64| *number > 0.0 && number.is_finite())
        .ok_or("give a number above zero")
}
