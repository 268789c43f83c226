//! How long pictures take.

/// The times of one orbit, in milliseconds.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct OrbitTimes {
    /// The adapter's name.
    pub adapter: String,
    /// Width and height in pixels.
    pub size: [u32; 2],
    /// Millimetres between samples.
    pub step_mm: f64,
    /// Reading and processing the sources.
    pub load_ms: f64,
    /// From there to the first picture: fusing, opening the adapter, uploading, compiling, drawing.
    pub first_frame_ms: f64,
    /// The mean of the later pictures, each read back from the adapter.
    pub frame_ms: f64,
    /// Each of the later pictures.
    pub frames_ms: Vec<f64>,
}
