//! A whole volume, as a filter or a reader returns it.

use ndarray::Array3;
use serde::{Deserialize, Serialize};
use serde_json::Map;

use crate::{Result, Rgba, SourceKind, Value};

/// Ids cross to the host as `f32`, which holds every whole number below this.
const ID_LIMIT: f32 = (1 << 24) as f32;

/// The name of one id of a label volume.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Label {
    /// The id.
    pub id: u32,
    /// What the structure is called.
    pub name: String,
    /// How it is shown. Without one, the host picks.
    pub colour: Option<Rgba>,
}

impl Label {
    /// Names an id.
    pub fn new(id: u32, name: impl Into<String>) -> Self {
        Self { id, name: name.into(), colour: None }
    }

    /// Sets its colour.
    pub fn colour(self, colour: Rgba) -> Self {
        Self { colour: Some(colour), ..self }
    }
}

/// Voxels, where they lie, and what was learnt in making them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Image {
    /// Voxels along `[k, j, i]`; none for a filter's input as it is.
    pub shape: Option<[usize; 3]>,
    /// One number a voxel, or four for a colour, with `i` changing fastest.
    #[serde(skip)]
    pub numbers: Vec<f32>,
    /// What the numbers are.
    pub kind: SourceKind,
    /// The matrix from `(i, j, k, 1)` to RAS millimetres. Without it a filter's result lies on the
    /// input's grid, and a reader's has 1 mm voxels, with a notice.
    pub affine: Option<[[f64; 4]; 3]>,
    /// The unit of the values. Without it a filter's values have the input's; empty means none.
    pub unit: Option<String>,
    /// The DICOM modality code. Without it a filter's values have the input's; empty means none.
    pub modality: Option<String>,
    /// The names of ids.
    pub labels: Vec<Label>,
    /// What a filter measured, by name.
    pub measurements: Map<String, Value>,
    /// Why the result should not be trusted before it has been looked at.
    pub doubts: Vec<String>,
    /// The parameter that names the volume whose coordinates a filter's result now has.
    pub aligned_with: Option<String>,
    /// How many frames a reader's file holds, if it has frames.
    pub frames: Option<usize>,
}

/// The entries in the order of their indices, without a copy if they lie so already.
fn in_order<T: Copy>(array: Array3<T>) -> Vec<T> {
    if !array.is_standard_layout() {
        return array.iter().copied().collect();
    }
    let length = array.len();
    let (mut entries, start) = array.into_raw_vec_and_offset();
    entries.drain(..start.unwrap_or(0));
    entries.truncate(length);
    entries
}

impl Image {
    /// Physical values; NaN where missing.
    pub fn values(values: Array3<f32>) -> Self {
        Self { shape: Some(values.dim().into()), numbers: in_order(values), ..Self::default() }
    }

    /// Ids below 2²⁴, with 0 as the background. They are never interpolated.
    pub fn ids(ids: Array3<u32>) -> Self {
        Self { kind: SourceKind::Label, ..Self::values(ids.mapv(|id| id as f32)) }
    }

    /// Colours, which are kept to 8 bits.
    pub fn colours(colours: Array3<Rgba>) -> Self {
        let shape = Some(colours.dim().into());
        let numbers = in_order(colours).into_flattened();
        Self { shape, numbers, kind: SourceKind::Colour, ..Self::default() }
    }

    /// A filter's input as it is stored, for one that only measures or moves it.
    pub fn unchanged() -> Self {
        Self::default()
    }

    /// Places it, by the first three rows of the matrix from `(i, j, k, 1)` to RAS millimetres.
    pub fn affine(self, affine: [[f64; 4]; 3]) -> Self {
        Self { affine: Some(affine), ..self }
    }

    /// Sets the unit of its values.
    pub fn unit(self, unit: impl Into<String>) -> Self {
        Self { unit: Some(unit.into()), ..self }
    }

    /// Sets its DICOM modality code, such as `CT`, `MR` or `PT`.
    pub fn modality(self, modality: impl Into<String>) -> Self {
        Self { modality: Some(modality.into()), ..self }
    }

    /// Names an id.
    pub fn label(mut self, label: Label) -> Self {
        self.labels.push(label);
        self
    }

    /// Adds a measurement, which `voxfuse filter --json` prints.
    pub fn measurement(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.measurements.insert(name.into(), value.into());
        self
    }

    /// Adds a reason to look at the result before trusting it.
    pub fn doubt(mut self, doubt: impl Into<String>) -> Self {
        self.doubts.push(doubt.into());
        self
    }

    /// Says that it has been registered to the volume that this parameter names.
    pub fn aligned_with(self, param: impl AsRef<str>) -> Self {
        Self { aligned_with: Some(param.as_ref().into()), ..self }
    }

    /// Says how many frames the file holds.
    pub fn frames(self, count: usize) -> Self {
        Self { frames: Some(count), ..self }
    }

    /// Says what makes it unusable, if anything. `input` is the shape of a filter's input.
    pub fn check(&self, input: Option<[usize; 3]>) -> Result<()> {
        if self.affine.is_some_and(|rows| !rows.as_flattened().iter().all(|x| x.is_finite())) {
            return Err("its affine is not finite".into());
        }
        let Some(shape) = self.shape else {
            return if input.is_some() { Ok(()) } else { Err("it gives no voxels".into()) };
        };
        let width = if self.kind == SourceKind::Colour { 4 } else { 1 };
        let needed = shape.into_iter().try_fold(width, usize::checked_mul);
        let given = self.numbers.len();
        if given == 0 || needed != Some(given) {
            return Err(format!("it gives {given} numbers for a shape of {shape:?}").into());
        }
        if let Some(input) = input.filter(|input| *input != shape && self.affine.is_none()) {
            let why = format!("its shape is {shape:?}, not {input:?}, so it must give an affine");
            return Err(why.into());
        }
        match self.kind {
            SourceKind::Label => self.check_ids(),
            _ if self.labels.is_empty() => Ok(()),
            _ => Err("it names labels, but its voxels are not ids".into()),
        }
    }

    fn check_ids(&self) -> Result<()> {
        let is_id = |x: f32| x.is_nan() || (x.fract() == 0.0 && (0.0..ID_LIMIT).contains(&x));
        match self.numbers.iter().find(|number| !is_id(**number)) {
            Some(number) => {
                Err(format!("{number} is no id: a whole number from 0 below {ID_LIMIT}").into())
            }
            None => Ok(()),
        }
    }
}
