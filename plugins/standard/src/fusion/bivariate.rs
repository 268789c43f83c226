//! `bivariate`: a colour table with one axis for each of two sources.

use voxfuse_plugin::prelude::*;

use super::shared::{self, or_zero};
use crate::maths::colour::{mix, rgb};

pub struct Bivariate;

#[derive(Choice)]
enum Palette {
    OrangeBlue,
    MagentaGreen,
    GreyHeat,
    GreySpectrum,
}

impl Palette {
    /// A square of colours: the first source runs along each row, the second down the rows.
    #[rustfmt::skip]
    fn colours(&self) -> &'static [u32] {
        match self {
            Self::OrangeBlue => &[0x000000, 0xff8000, 0x0080ff, 0xffffff],
            Self::MagentaGreen => &[0x000000, 0xff00ff, 0x00ff00, 0xffffff],
            Self::GreyHeat => &[
                0x000000, 0x787878, 0xf0f0f0,
                0x780a00, 0xc84628, 0xffaa8c,
                0xe6aa00, 0xffd228, 0xfffaa0,
            ],
            Self::GreySpectrum => &[
                0x000000, 0x555555, 0xaaaaaa, 0xffffff,
                0x0a1450, 0x28509b, 0x6996dc, 0xbedcff,
                0x0a460a, 0x288c28, 0x6ec85a, 0xc8faaa,
                0x820a00, 0xd22814, 0xff6e46, 0xffbe96,
            ],
        }
    }
}

#[derive(Params)]
struct Colour {
    #[param(default = 0.0, min = 0, max = 1)]
    red: f32,
    #[param(default = 0.0, min = 0, max = 1)]
    green: f32,
    #[param(default = 0.0, min = 0, max = 1)]
    blue: f32,
}

#[derive(Params)]
struct Settings {
    /// A built-in table.
    table: Palette,
    /// A table of your own: n × n colours, by rows.
    #[param(table)]
    colours: Vec<Colour>,
}

// The prepared numbers are the table's side, then its colours.
const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> vec4f {
    let side = i32(prepared(0));
    let position = vec2f(or_zero(s[0]), or_zero(s[1])) * f32(side - 1);
    let cell = min(vec2i(position), vec2i(side - 2));
    let within = position - vec2f(cell);
    let first = cell.y * side + cell.x;
    let upper = mix(table_entry(first), table_entry(first + 1), within.x);
    let lower = mix(table_entry(first + side), table_entry(first + side + 1), within.x);
    return paint(s, mix(upper, lower, within.y));
}";

impl Fusion for Bivariate {
    fn declare(&self) -> Declaration {
        crate::declaration("bivariate", "Two-variable colour table")
            .summary("Looks each pair of tones up in a square table of colours.")
            .citation(crate::BAUM)
            .source("across", SourceKind::Scalar)
            .source("down", SourceKind::Scalar)
            .output(OutputKind::Colour)
            .params::<Settings>()
            .colour_wgsl(shared::wgsl(WGSL))
            .transparent_with_sources()
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let Settings { table, colours: own } = job.settings()?;
        let colours: Vec<[f32; 3]> = if own.is_empty() {
            table.colours().iter().copied().map(rgb).collect()
        } else {
            own.iter().map(|colour| [colour.red, colour.green, colour.blue]).collect()
        };
        let side = colours.len().isqrt();
        if side < 2 || side * side != colours.len() {
            return Err(
                format!("`colours` must hold 4, 9, 16... colours, not {}", colours.len()).into()
            );
        }
        Ok(Prepared::new().numbers([side as f32]).numbers(colours.into_flattened()))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let side = block.prepared()[0] as usize;
        let table = block.prepared()[1..].as_chunks::<3>().0;
        let tones = [block.tone_slice(0), block.tone_slice(1)];
        shared::paint(block, out, |voxel| {
            let [(column, across), (row, down)] = tones.map(|tones| {
                let position = or_zero(tones[voxel]) * (side - 1) as f32;
                let cell = (position as usize).min(side - 2);
                (cell, position - cell as f32)
            });
            let along = |row: usize| {
                mix(table[row * side + column], table[row * side + column + 1], across)
            };
            mix(along(row), along(row + 1), down)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::{assert_close, numpy, test_of, volumes};

    #[test]
    fn a_users_table_is_interpolated_as_scipy_does() {
        let sources = volumes(2, [2, 5, 9]);
        let table: Vec<_> = (0..9)
            .map(|n| [0, 1, 2].map(|part| f64::from((n * 3 + part) * 7 % 11) / 10.0))
            .collect();
        let script = "from scipy.interpolate import interpn\n\
            table = (np.arange(27) * 7 % 11 / 10).reshape(3, 3, 3)\n\
            rgb = interpn([[0, 0.5, 1]] * 2, table, np.stack(s[::-1], -1))\n\
            result = np.concatenate([rgb, np.max(s, 0)[..., None]], -1)";
        let fused = test_of(&sources).param("colours", json!(table)).fuse(&Bivariate).unwrap();
        assert_close(fused.colours().as_flattened(), &numpy(script, &sources), 1e-5);
        assert!(test_of(&sources).param("colours", json!(table[..5])).fuse(&Bivariate).is_err());
    }
}
