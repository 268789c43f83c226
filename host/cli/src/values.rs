//! Parsers of the values that several commands' options take.

/// A value that is not the list of numbers that an option takes.
#[derive(Debug, thiserror::Error)]
#[error("give {0} numbers separated by commas")]
pub struct NotNumbers(usize);

/// `N` finite numbers separated by commas.
pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N], NotNumbers> {
    let finite = |part: &str| part.trim().parse().ok().filter(|number: &f64| number.is_finite());
    let parsed: Option<Vec<f64>> = text.split(',').map(finite).collect();
    parsed.and_then(|numbers| numbers.try_into().ok()).ok_or(NotNumbers(N))
}

/// Width and height, as `1600x1000` or one number for both.
pub fn size(text: &str) -> Result<[u32; 2], &'static str> {
    let (width, height) = text.split_once(['x', ',']).unwrap_or((text, text));
    let sides = width.trim().parse().ok().zip(height.trim().parse().ok());
    sides.map(Into::into).ok_or("give whole numbers of pixels, as in 1600x1000")
}

/// The two halves of `KEY=VALUE`.
pub fn key_value(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = voxfuse_loader::key_value::pair(text)
        .ok_or("write it as KEY=VALUE; `voxfuse plugin show ID` lists the keys")?;
    Ok((key.to_owned(), value.to_owned()))
}

/// A finite number above zero.
pub fn above_zero(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number: &f64| *number > 0.0 && number.is_finite())
        .ok_or("give a number above zero")
}
