//! How one interval of a volume's values looks: in rays, on slices and to fusions.

use voxfuse_look::{ColourMap, ColourTable, Lut, TransferFunction, lerp, rgb, rgba};

use crate::Result;
use crate::document::CutFace;

/// Entries in a table that spans several others.
const COLUMNS: usize = ColourTable::COLUMNS;
/// A layer covers a flat picture wholly from this share of its greatest opacity up.
const COVERING_SHARE: f32 = 1.0 / 8.0;
/// A [`CutFace::Tissue`] is open below the first of these tones, and closed from the second.
const TISSUE_TONES: [f32; 2] = [0.1, 0.22];
/// The grey that rays then show in place of black. Lit, it is about as bright as those tones.
const TISSUE_BLACK: f32 = 0.36;

/// How the values of one segment look, or those of a volume without segments.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SegmentLook {
    /// The scene's names for what these values came from, the original scan first.
    pub origin: Vec<String>,
    pub transfer: TransferFunction,
    /// The colour table over the display tone, with that tone as its fourth number.
    pub slice: Lut,
    /// The colours that fusions see in place of the layers' own, if any.
    pub tint: Option<Lut>,
    pub cut_face: CutFace,
    /// What dims the colours that fusions see. The transfer function has it already.
    pub opacity: f32,
}

impl SegmentLook {
    /// The same over values that are higher by `offset`.
    pub fn shifted(self, offset: f64) -> Self {
        Self {
            transfer: self.transfer.map(|lut| lut.shifted(offset)),
            slice: self.slice.shifted(offset),
            tint: self.tint.map(|tint| tint.shifted(offset)),
            ..self
        }
    }

    /// The colours that fusions see. Opacity is always the transfer function's.
    pub fn fusion_colours(&self) -> ColourMap {
        let range = self.transfer.span_with(self.tint.as_ref().unwrap_or(&self.slice).range());
        let mut lut = Lut::from_fn(range, COLUMNS, |value| self.transfer.at(value));
        if let Some(tint) = &self.tint {
            lut = lut.recoloured(|value| rgb(tint.at(value, 0.0)));
        }
        self.dimmed(&lut).colour_map()
    }

    fn dimmed(&self, lut: &Lut) -> Lut {
        lut.map(|_, entry| rgba(rgb(entry).map(|part| self.opacity * part), entry[3]))
    }

    /// The same with a tint for a fusion's slices, which have no opacity to hide a colour by. The
    /// layers' colours lie over the slice's where they show.
    pub fn tinted_for_slices(&self) -> Self {
        if self.tint.is_some() {
            return self.clone();
        }
        let peak = self.transfer.peak_opacity();
        let tint = Lut::from_fn(self.transfer.span_with(self.slice.range()), COLUMNS, |value| {
            let layers = self.transfer.at(value);
            lerp(self.slice.at(value, 0.0), layers, cover(layers[3], peak))
        });
        Self { tint: Some(tint), ..self.clone() }
    }

    /// The same with its layers in the colours that fusions see, for the sample stage.
    pub fn tinted(&self) -> Self {
        let tinted = self.tint.as_ref().map(|tint| self.recoloured(tint));
        let transfer = tinted.as_ref().unwrap_or(&self.transfer).map(|lut| self.dimmed(lut));
        Self { transfer, slice: self.dimmed(&self.slice), ..self.clone() }
    }

    fn recoloured(&self, tint: &Lut) -> TransferFunction {
        let range = self.transfer.span_with(tint.range());
        let colour = |value| rgb(tint.at(value, 0.0));
        self.transfer.map(|lut| match lut.max_gradient() {
            Some(_) => lut.recoloured(colour),
            // The tint may go on changing beyond the layer's own range.
            None => {
                Lut::from_fn(range, COLUMNS, |value| rgba(colour(value), lut.at(value, 0.0)[3]))
            }
        })
    }

    /// The transfer function and cut face that the engine draws.
    pub fn for_engine(&self) -> Result<voxfuse_render::Transfer> {
        let face = match self.cut_face {
            CutFace::Slice => voxfuse_render::CutFace::Slice(self.slice_face().try_into()?),
            CutFace::Solid => voxfuse_render::CutFace::Solid,
            CutFace::Open => voxfuse_render::CutFace::Open,
            CutFace::Tissue => voxfuse_render::CutFace::Slice(self.tissue_face().try_into()?),
        };
        let transfer = match self.cut_face {
            CutFace::Tissue => self.transfer.map(lifted),
            _ => self.transfer.clone(),
        };
        Ok(voxfuse_render::Transfer::try_from(&transfer)?.with_cut_face(face))
    }

    /// The [slice face](Self::slice_face) without its darkest values. Those are mostly voxels that
    /// are half air, and would draw a black line around the body.
    fn tissue_face(&self) -> Lut {
        let [open, closed] = TISSUE_TONES;
        self.slice_face().map(|value, entry| {
            let tone = self.slice.at(value, 0.0)[3];
            rgba(rgb(entry), entry[3] * ((tone - open) / (closed - open)).clamp(0.0, 1.0))
        })
    }

    /// The slice colours, opaque from the first visible tissue up, but for hidden layers.
    ///
    /// Gaps between layers stay opaque: on a slice they are tissue, not holes. A table that is
    /// opaque from a negative start is of signed values, whose background lies around 0, so there
    /// that holds only from the first positive layer up.
    fn slice_face(&self) -> Lut {
        let layers = &self.transfer.layers;
        let peaks: Vec<f32> = layers.iter().map(|layer| layer.peak_opacity()).collect();
        let cover_by = |visible: bool, value: f64| {
            let chosen = layers.iter().zip(&peaks).filter(|(layer, _)| layer.visible == visible);
            let covers =
                chosen.map(|(layer, peak)| cover(layer.lut.most_opaque_at(value)[3], *peak));
            covers.fold(0.0, f32::max)
        };
        let range = self.transfer.span_with(self.slice.range());
        let is_signed = range[0] < 0.0 && cover_by(true, range[0]) > 0.5;
        let mut cover_so_far = 0.0_f32;
        Lut::from_fn(range, COLUMNS, |value| {
            let shown = cover_by(true, value);
            let hidden = cover_by(false, value);
            cover_so_far = if is_signed && value <= 0.0 { 0.0 } else { cover_so_far.max(shown) };
            rgba(rgb(self.slice.at(value, 0.0)), shown.max(cover_so_far * (1.0 - hidden)))
        })
    }
}

/// `lut` with its dark colours raised towards grey, and its bright ones as they are.
fn lifted(lut: &Lut) -> Lut {
    lut.map(|_, [red, green, blue, opacity]| {
        let lift = TISSUE_BLACK * (1.0 - red.max(green).max(blue)).powi(2);
        [red + lift, green + lift, blue + lift, opacity]
    })
}

/// How much of a flat picture a table covers where it has `opacity`, given its greatest.
fn cover(opacity: f32, peak: f32) -> f32 {
    (opacity / peak / COVERING_SHARE).min(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn face_opacities(opacities: [f64; 7]) -> [f32; 7] {
        let value = |n: usize| n as f64 - 3.0;
        let points: Vec<_> = (0..7).map(|n| [value(n), 1.0, 1.0, 1.0, opacities[n]]).collect();
        let lut = Lut::through(&points, &[]);
        let look = SegmentLook {
            origin: vec![],
            transfer: lut.clone().into(),
            slice: lut,
            tint: None,
            cut_face: CutFace::Slice,
            opacity: 1.0,
        };
        std::array::from_fn(|n| look.slice_face().at(value(n), 0.0)[3].round())
    }

    #[test]
    fn a_cut_face_fills_gaps_between_tissues_but_not_the_zero_of_signed_values() {
        assert_eq!(
            face_opacities([0.0, 0.5, 0.0, 0.0, 0.0, 0.5, 0.5]),
            [0., 1., 1., 1., 1., 1., 1.]
        );
        assert_eq!(
            face_opacities([0.5, 0.5, 0.0, 0.0, 0.0, 0.5, 0.5]),
            [1., 1., 0., 0., 0., 1., 1.]
        );
    }
}
