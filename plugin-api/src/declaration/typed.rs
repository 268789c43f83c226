//! Parameters as the fields of a struct.

use crate::{Param, Params, Result};

/// A plugin's parameters as a struct, so that a misspelt name or a wrong type does not compile.
///
/// Derive it with `#[derive(Params)]`. A field's name is what users type, and its doc comment is
/// its help.
///
/// ```
/// use voxfuse_plugin::prelude::*;
///
/// #[derive(Choice, PartialEq)]
/// enum Domain {
///     Tone,
///     Physical,
/// }
///
/// #[derive(Params)]
/// struct Settings {
///     /// Strength of the light.
///     #[param(default = 0.5, min = 0, max = 1)]
///     gain: f32,
///     /// What is added.
///     domain: Domain,
/// }
///
/// let declaration = Declaration::new("screen", "Screen").params::<Settings>();
/// assert_eq!(declaration.params[1].choices, ["tone", "physical"]);
///
/// fn gain(job: &Job) -> Result<f32> {
///     let settings: Settings = job.settings()?;
///     Ok(settings.gain)
/// }
/// ```
///
/// | Field's type | Parameter | Without a `default` |
/// |---|---|---|
/// | `f32`, `f64` | a number | must be given |
/// | `i32`, `i64`, `u32`, `usize` | a whole number | must be given |
/// | `bool` | a flag | false |
/// | `String` | text | must be given |
/// | an enum that derives [`Choice`] | one of some words | the first |
/// | `Vec` of such an enum, of `f32` or of `f64` | a list | empty |
/// | `[f32; N]`, `[f64; N]` | so many numbers; three with `#[param(colour)]` are a colour | must be given |
/// | `Vec` of a struct that derives `Params` | records; with `#[param(table)]`, rows of numbers | empty |
/// | [`VolumeParam`](crate::VolumeParam) | another volume, for a filter | must be given |
/// | `Option` of any of these | the same | unset |
///
/// `#[param(...)]` takes `default`, `min`, `max`, `unit`, `editor`, `required`, `colour` and `table`.
///
/// Neither a misspelt field nor a default of another type compiles:
///
/// ```compile_fail,E0609
/// # use voxfuse_plugin::prelude::*;
/// #[derive(Params)]
/// struct Settings { gain: f32 }
/// fn gain(job: &Job) -> Result<f32> { Ok(job.settings::<Settings>()?.gian) }
/// ```
///
/// ```compile_fail,E0308
/// # use voxfuse_plugin::prelude::*;
/// #[derive(Params)]
/// struct Settings { #[param(default = 0.5)] levels: usize }
/// ```
pub trait ParamSet: Sized {
    /// The parameters, in order.
    fn declare() -> Vec<Param>;

    /// The struct that holds these values.
    fn read(params: &Params) -> Result<Self>;
}

/// An enum that users choose from by a word. `#[derive(Choice)]` spells `NotBone` as `not-bone`.
pub trait Choice: Sized {
    /// Every word, in order.
    const WORDS: &'static [&'static str];

    /// The variant that `word` stands for.
    fn from_word(word: &str) -> Option<Self>;

    /// Its word.
    fn word(&self) -> &'static str;
}
