//! The slices in which a registration is shown.

use voxfuse_volume::{
    Bounds, DAffine3, DVec3, Grid, Interpolation, Progress, Transform, Volume, VolumeError,
};

use super::{RegistrationError, Scan};

/// Pixels along the longer side of a panel.
pub(super) const PANEL_PIXELS: usize = 512;
/// A panel is this much larger than the body.
const MARGIN: f64 = 1.1;

/// The directions of a panel's right and bottom. The patient's left is on the right.
#[derive(Clone, Copy)]
pub(super) struct PanelAxes {
    /// Empty for a picture's own plane.
    pub name: &'static str,
    pub right: DVec3,
    pub down: DVec3,
}

const ANATOMICAL_PLANES: [PanelAxes; 3] = [
    PanelAxes { name: "axial", right: DVec3::NEG_X, down: DVec3::NEG_Y },
    PanelAxes { name: "coronal", right: DVec3::NEG_X, down: DVec3::NEG_Z },
    PanelAxes { name: "sagittal", right: DVec3::NEG_Y, down: DVec3::NEG_Z },
];

/// What is shown of a scan, and how large.
pub(super) struct Framing {
    pub planes: Vec<PanelAxes>,
    pub centre: DVec3,
    pub body: Bounds,
    pub pixel_mm: f64,
}

impl Framing {
    /// Three planes through the body of a volume, or the whole of a single slice.
    pub fn of(scan: &Scan) -> Result<Self, RegistrationError> {
        let grid = scan.volume.grid();
        let long_axes: Vec<usize> = (0..3).filter(|axis| grid.shape()[*axis] > 1).collect();
        if let [first, second] = long_axes[..] {
            let right = grid.directions()[first];
            let down = grid.directions()[second].reject_from(right).normalize();
            let length = |axis: usize| grid.shape()[axis] as f64 * grid.spacing()[axis];
            return Ok(Self {
                planes: vec![PanelAxes { name: "", right, down }],
                centre: grid.centre(),
                body: grid.bounds(),
                pixel_mm: length(first).max(length(second)) / PANEL_PIXELS as f64,
            });
        }
        let body = body_bounds(scan)?;
        let pixel_mm = MARGIN * body.size().max_element() / PANEL_PIXELS as f64;
        Ok(Self { planes: ANATOMICAL_PLANES.into(), centre: body.centre(), body, pixel_mm })
    }

    /// The least width and height that hold the body in every plane.
    pub fn snug_size(&self) -> [usize; 2] {
        let pixels = |direction: fn(&PanelAxes) -> DVec3| {
            let lengths =
                self.planes.iter().map(|plane| direction(plane).abs().dot(self.body.size()));
            let pixels = MARGIN * lengths.fold(0.0, f64::max) / self.pixel_mm;
            (pixels.ceil() as usize).clamp(PANEL_PIXELS / 2, PANEL_PIXELS)
        };
        [pixels(|plane| plane.right), pixels(|plane| plane.down)]
    }

    /// The pixels of a panel with its middle at `centre`, from the top left.
    pub fn grid(
        &self,
        plane: &PanelAxes,
        centre: DVec3,
        [width, height]: [usize; 2],
    ) -> Result<Grid, VolumeError> {
        let upright = Grid::centred([width, height, 1], [self.pixel_mm; 3])?;
        let placed =
            DAffine3::from_cols(plane.right, plane.down, plane.right.cross(plane.down), centre);
        Grid::new(upright.shape(), placed * upright.affine())
    }
}

fn body_bounds(Scan { volume, survey, .. }: &Scan) -> Result<Bounds, RegistrationError> {
    // Averaging keeps specks of noise from widening the frame.
    let coarse = crate::field::reduce(volume, survey.body_mm3.cbrt() / 30.0)?;
    let bounds = coarse.bounds_where(|value| survey.is_body(value as f32));
    Ok(bounds.filter(|bounds| bounds.size().max_element() > 0.0).unwrap_or(volume.grid().bounds()))
}

/// The brightness in 0..1 of a scan on `grid` once it is moved; 0 where it is missing.
pub(super) fn tones(
    scan: &Scan,
    transform: &Transform,
    grid: &Grid,
    ct_window: [f32; 2],
) -> Result<Vec<f32>, VolumeError> {
    /// Lifts the dark parts a little.
    const GAMMA: f32 = 0.8;
    let [low, high] = if scan.survey.is_ct { ct_window } else { scan.survey.range };
    let values =
        transform.resample(scan.volume, grid, Interpolation::Linear, &Progress::default())?;
    let tone = |value: &f32| {
        let share = if value.is_nan() { 0.0 } else { (value - low) / (high - low) };
        share.clamp(0.0, 1.0).powf(GAMMA)
    };
    Ok(values.to_f32().iter().map(tone).collect())
}

/// The grey of a colour picture, by which it is registered and shown. Other volumes stay as they are.
pub fn as_grey(volume: &Volume) -> Volume {
    /// ITU-R BT.601.
    const LUMA: [f32; 3] = [0.299, 0.587, 0.114];
    if !volume.is_colour() || !volume.shape().contains(&1) {
        return volume.clone();
    }
    Volume::from_fn(*volume.grid(), |index, _| {
        let mut pixel = [[0.0; 4]];
        volume.read_rgba(volume.grid().offset(index), &mut pixel);
        LUMA.iter().zip(pixel[0]).map(|(weight, channel)| weight * channel).sum()
    })
}
