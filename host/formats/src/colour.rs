//! The colour spaces that files state colours in, or mix them in. RGB is sRGB in 0..1.

use std::f64::consts::PI;

use voxfuse_volume::{DMat3, DVec3};

/// From linear sRGB to CIE XYZ (IEC 61966-2-1).
const TO_XYZ: DMat3 = DMat3::from_cols_array(&[
    0.4124, 0.2126, 0.0193, 0.3576, 0.7152, 0.1192, 0.1805, 0.0722, 0.9505,
]);
/// Where CIELAB's cube root gives way to a straight line.
const KNEE: f64 = 6.0 / 29.0;

/// How the colours between two given ones are found.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mixing {
    Rgb,
    Lab,
    /// Through white between two distinct hues (Moreland 2009).
    Diverging,
    Hsv {
        wrap: bool,
    },
    Step,
}

impl Mixing {
    pub fn mix(self, from: DVec3, to: DVec3, share: f64) -> DVec3 {
        match self {
            Self::Rgb => from.lerp(to, share),
            Self::Lab => from_lab(to_lab(from).lerp(to_lab(to), share)),
            Self::Diverging => diverge(from, to, share),
            Self::Step => to,
            Self::Hsv { wrap } => {
                let from = to_hsv(from);
                let mut to = to_hsv(to);
                if wrap && (to.x - from.x).abs() > 3.0 {
                    to.x -= 6.0_f64.copysign(to.x - from.x);
                }
                from_hsv(from.lerp(to, share))
            }
        }
    }
}

/// The linear light of an sRGB channel.
pub(crate) fn to_linear(level: f64) -> f64 {
    if level > 0.04045 { ((level + 0.055) / 1.055).powf(2.4) } else { level / 12.92 }
}

pub(crate) fn to_lab(rgb: DVec3) -> DVec3 {
    let linear = rgb.map(to_linear);
    let f = (TO_XYZ * linear / (TO_XYZ * DVec3::ONE))
        .map(|t| if t > KNEE.powi(3) { t.cbrt() } else { t / (3.0 * KNEE * KNEE) + 4.0 / 29.0 });
    DVec3::new(116.0 * f.y - 16.0, 500.0 * (f.x - f.y), 200.0 * (f.y - f.z))
}

/// A colour too bright for sRGB keeps its hue, as in VTK.
pub(crate) fn from_lab(lab: DVec3) -> DVec3 {
    let f = (lab.x + 16.0) / 116.0 + DVec3::new(lab.y / 500.0, 0.0, -lab.z / 200.0);
    let xyz = f.map(|t| if t > KNEE { t.powi(3) } else { 3.0 * KNEE * KNEE * (t - 4.0 / 29.0) })
        * (TO_XYZ * DVec3::ONE);
    let rgb = (TO_XYZ.inverse() * xyz)
        .map(|c| if c > 0.003_130_8 { 1.055 * c.powf(1.0 / 2.4) - 0.055 } else { 12.92 * c });
    (rgb / rgb.max_element().max(1.0)).max(DVec3::ZERO)
}

/// Hue in sixths of a turn, saturation and value.
fn to_hsv(rgb: DVec3) -> DVec3 {
    let value = rgb.max_element();
    let top = rgb.max_position();
    let chroma = value - rgb.min_element();
    if chroma <= 0.0 {
        return DVec3::new(0.0, 0.0, value);
    }
    let hue = 2.0 * top as f64 + (rgb[(top + 1) % 3] - rgb[(top + 2) % 3]) / chroma;
    DVec3::new(hue.rem_euclid(6.0), chroma / value, value)
}

fn from_hsv(hsv: DVec3) -> DVec3 {
    (DVec3::new(5.0, 3.0, 1.0) + hsv.x).map(|turn| {
        let turn = turn.rem_euclid(6.0);
        hsv.z * (1.0 - hsv.y * turn.min(4.0 - turn).clamp(0.0, 1.0))
    })
}

/// Mixes in CIELAB's polar form: magnitude, saturation and hue.
fn diverge(from: DVec3, to: DVec3, mut share: f64) -> DVec3 {
    const GREY: f64 = 0.05;
    let [mut from, mut to] = [from, to].map(to_lab).map(|lab| {
        let saturation = lab.y.hypot(lab.z).atan2(lab.x);
        DVec3::new(
            lab.length(),
            saturation,
            if saturation > 1e-3 { lab.z.atan2(lab.y) } else { 0.0 },
        )
    });
    if from.y > GREY && to.y > GREY && (from.z - to.z).cos() < (0.33 * PI).cos() {
        let white = DVec3::new(from.x.max(to.x).max(88.0), 0.0, 0.0);
        (from, to, share) =
            if share < 0.5 { (from, white, 2.0 * share) } else { (white, to, 2.0 * share - 1.0) };
    }
    // Grey has no hue of its own, and takes the one that makes the change look even.
    let hue_of_grey = |grey: DVec3, vivid: DVec3| {
        let spin = vivid.y * (grey.x * grey.x - vivid.x * vivid.x).max(0.0).sqrt()
            / (vivid.x * vivid.y.sin());
        if vivid.z > -0.3 * PI { vivid.z + spin } else { vivid.z - spin }
    };
    if from.y < GREY && to.y > GREY {
        from.z = hue_of_grey(from, to);
    } else if to.y < GREY && from.y > GREY {
        to.z = hue_of_grey(to, from);
    }
    let [magnitude, saturation, hue] = from.lerp(to, share).to_array();
    from_lab(
        magnitude
            * DVec3::new(
                saturation.cos(),
                saturation.sin() * hue.cos(),
                saturation.sin() * hue.sin(),
            ),
    )
}
