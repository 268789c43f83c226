//! Ready-made bands for the usual scans, and the choice among them.

use voxfuse_plugin::prelude::*;

use super::band::Band;
use crate::levels::{self, Levels, Scan};
use crate::maths::colour::rgb;

#[derive(Choice)]
pub enum Preset {
    Auto,
    Ct,
    CtBody,
    CtBone,
    Mri,
    Pet,
    BrainTissues,
    Signed,
    Ramp,
}

/// The upper corners of a band that has no upper end.
const OPEN: f32 = f32::INFINITY;

/// Each brain tissue's segment name, its darkest and lightest colour, and its opacity.
const TISSUES: [(&str, [u32; 2], f32); 3] = [
    ("csf", [0x2f7fd6, 0x6cb8f0], 0.08),
    ("grey-matter", [0xb9736f, 0xe0a39a], 0.8),
    ("white-matter", [0xe6d7c3, 0xfffaf0], 0.9),
];

/// The bands of a preset for this volume.
pub fn bands(preset: &Preset, source: Source) -> Result<Vec<Band>> {
    Ok(match preset {
        Preset::Ct => ct(),
        Preset::CtBody => ct_body(),
        Preset::CtBone => vec![bone()],
        Preset::Mri => vec![mri(&Levels::of(source))],
        Preset::Pet => vec![pet(&Levels::of(source))],
        Preset::BrainTissues if has_tissues(source) => segments(source),
        Preset::BrainTissues => {
            return Err("the preset `brain-tissues` needs a volume with the segments csf, \
                        grey-matter and white-matter: use the `tissues` step with `output=intervals`"
                .into());
        }
        Preset::Signed => {
            let [min, max] = levels::range(source);
            signed(Levels::of(source).signed_reach().unwrap_or(max.max(-min)))
        }
        Preset::Ramp => vec![ramp(&Levels::of(source))],
        Preset::Auto => automatic(source),
    })
}

fn automatic(source: Source) -> Vec<Band> {
    if has_tissues(source) || source.segments().len() > 1 {
        return segments(source);
    }
    match Scan::of(source) {
        Scan::Ct if has_much_fat(source) => ct_body(),
        Scan::Ct => ct(),
        Scan::Mri => vec![mri(&Levels::of(source))],
        Scan::Pet => vec![pet(&Levels::of(source))],
        Scan::Other => {
            let levels = Levels::of(source);
            levels.signed_reach().map_or_else(|| vec![ramp(&levels)], signed)
        }
    }
}

fn ct() -> Vec<Band> {
    let skin = Band::new("skin", [-550.0, -250.0, -60.0, 0.0], rgb(0xe8b896), 0.08);
    let muscle = Band::new("muscle", [-40.0, 20.0, 120.0, 240.0], rgb(0xc0584a), 0.02);
    vec![skin, muscle, bone()]
}

/// Leaves fat clear and muscle faint, since centimetres of them would hide all that is inside.
fn ct_body() -> Vec<Band> {
    let skin = Band::new("skin", [-600.0, -450.0, -250.0, -150.0], rgb(0xe8b896), 0.06);
    let muscle = Band::new("muscle", [-10.0, 50.0, 120.0, 240.0], rgb(0xc0584a), 0.008);
    vec![skin, muscle, bone()]
}

/// A head has about a sixth as much fat as lean tissue, and a trunk or a limb a third or more.
fn has_much_fat(ct: Source) -> bool {
    matches!(ct.histogram(2, -190.0, 130.0)[..], [fat, lean] if 100 * fat > 27 * lean)
}

fn bone() -> Band {
    Band::new("bone", [160.0, 450.0, OPEN, OPEN], [1.0; 3], 0.9)
        .shaded([160.0, 1000.0], &[0xd9b48c, 0xf0e2c6, 0xfffaee].map(rgb))
}

/// Solid from just above the background. Surfaces lie at its darkest values, so those stay light.
fn solid(name: &str, levels: &Levels, colours: [u32; 4]) -> Band {
    let full = levels.foreground(30.0).max(levels.threshold);
    let bright = levels.bright().max(full);
    Band::new(name, [levels.threshold, full, OPEN, OPEN], [1.0; 3], 0.7)
        .shaded([levels.threshold, bright], &colours.map(rgb))
}

fn mri(levels: &Levels) -> Band {
    solid("tissue", levels, [0xb4826e, 0xdeb096, 0xf4dac4, 0xfffaf0])
}

fn ramp(levels: &Levels) -> Band {
    solid("foreground", levels, [0xba9480, 0xdebea8, 0xf2e0d0, 0xfffcf5])
}

fn pet(levels: &Levels) -> Band {
    let hot = levels.hot().max(f32::MIN_POSITIVE);
    Band::new("uptake", [0.15 * hot, 0.8 * hot, OPEN, OPEN], [1.0; 3], 0.4)
        .shaded([0.15 * hot, hot], &[0x8c1400, 0xf04600, 0xffa014, 0xffe664, 0xffffe6].map(rgb))
}

fn signed(reach: f32) -> Vec<Band> {
    let faint = 0.1 * reach;
    let strong = 0.6 * reach;
    vec![
        Band::new("negative", [-OPEN, -OPEN, -strong, -faint], [1.0; 3], 0.5)
            .shaded([-reach, -faint], &[0xb4e6ff, 0x2864d2].map(rgb)),
        Band::new("positive", [faint, strong, OPEN, OPEN], [1.0; 3], 0.5)
            .shaded([faint, reach], &[0xd24628, 0xffe6a0].map(rgb)),
    ]
}

fn has_tissues(source: Source) -> bool {
    source.segments().iter().any(|segment| TISSUES.iter().any(|tissue| tissue.0 == segment.name))
}

/// One band for each segment. Nothing is interpolated between segments, so the ramps are short.
fn segments(source: Source) -> Vec<Band> {
    let band = |(number, segment): (usize, &Segment)| {
        let min = segment.min;
        let max = segment.max;
        let name = if segment.name.is_empty() {
            format!("segment-{}", number + 1)
        } else {
            segment.name.clone()
        };
        let edge = 0.02 * max - 0.02 * min;
        match TISSUES.iter().find(|tissue| tissue.0 == name) {
            Some((_, colours, opacity)) => {
                // Starting inside the segment keeps the background beside it wholly clear.
                let corners = [min + edge, min + 2.0 * edge, max - 2.0 * edge, max - edge];
                Band::new(&name, corners, [1.0; 3], *opacity)
                    .shaded([corners[0], corners[3]], &colours.map(rgb))
            }
            // A segment that holds a whole scan starts with that scan's background.
            None => {
                let colour = colorous::SET3[number % colorous::SET3.len()].as_array();
                let corners = [min + 5.0 * edge, min + 15.0 * edge, max, max];
                Band::new(&name, corners, colour.map(|byte| f32::from(byte) / 255.0), 0.3)
            }
        }
    };
    source.segments().iter().enumerate().map(band).collect()
}
