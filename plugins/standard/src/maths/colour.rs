//! Conversions to sRGB in 0..1. `fusion/shared/shared.wgsl` holds their WGSL twins.

/// The colour written `0xRRGGBB`.
pub const fn rgb(hex: u32) -> [f32; 3] {
    let [_, red, green, blue] = hex.to_be_bytes();
    [red as f32 / 255.0, green as f32 / 255.0, blue as f32 / 255.0]
}

/// The point a fraction `t` of the way from `a` to `b`.
pub fn mix<const N: usize>(a: [f32; N], b: [f32; N], t: f32) -> [f32; N] {
    std::array::from_fn(|channel| a[channel] * (1.0 - t) + b[channel] * t)
}

/// A colour with an opacity.
pub fn with_opacity([red, green, blue]: [f32; 3], opacity: f32) -> [f32; 4] {
    [red, green, blue, opacity]
}

/// The fully saturated colour of a hue, given in turns from red.
fn pure_hue(hue: f32) -> [f32; 3] {
    [0.0, 2.0 / 3.0, 1.0 / 3.0].map(|shift| {
        let turn = hue + shift;
        (((turn - turn.floor()) * 6.0 - 3.0).abs() - 1.0).clamp(0.0, 1.0)
    })
}

/// Hue in turns, saturation and value to sRGB.
pub fn hsv_to_rgb(hue: f32, saturation: f32, value: f32) -> [f32; 3] {
    pure_hue(hue).map(|pure| value * (1.0 - saturation * (1.0 - pure)))
}

/// Hue in turns, saturation and lightness to sRGB.
pub fn hsl_to_rgb(hue: f32, saturation: f32, lightness: f32) -> [f32; 3] {
    let chroma = saturation * (1.0 - (2.0 * lightness - 1.0).abs());
    pure_hue(hue).map(|pure| lightness + chroma * (pure - 0.5))
}

/// CIE L*a*b* under D65 to sRGB, clipped to the gamut.
pub fn lab_to_rgb(lightness: f32, a: f32, b: f32) -> [f32; 3] {
    const KNEE: f32 = 6.0 / 29.0;
    const XYZ_TO_LINEAR: [[f32; 3]; 3] = [
        [3.240_481, -1.537_152, -0.498_536],
        [-0.969_255, 1.875_99, 0.041_556],
        [0.055_647, -0.204_041, 1.057_311],
    ];
    let expand = |t: f32| if t > KNEE { t * t * t } else { 3.0 * KNEE * KNEE * (t - 4.0 / 29.0) };
    let y = (lightness + 16.0) / 116.0;
    let xyz = [0.950_47 * expand(y + a / 500.0), expand(y), 1.088_83 * expand(y - b / 200.0)];
    XYZ_TO_LINEAR.map(|row| {
        let linear = (row[0] * xyz[0] + row[1] * xyz[1] + row[2] * xyz[2]).clamp(0.0, 1.0);
        if linear > 0.003_130_8 { 1.055 * linear.powf(1.0 / 2.4) - 0.055 } else { 12.92 * linear }
    })
}
