//! From a look's `tone`, `colour_table`, `transfer` and `layers` to an [`Appearance`].

use std::sync::Arc;

use voxfuse_loader::{Curve, Source};
use voxfuse_look::{ColourTable, Layer, Lut, TransferFunction, rgb};
use voxfuse_plugin::host::did_you_mean;
use voxfuse_standard::colour_tables;
use voxfuse_volume::{Modality, Volume};

use super::evaluation::Evaluation;
use super::item::Item;
use super::resources::Notice;
use crate::appearance::{SegmentLook, adjust};
use crate::document::{CutFace, Stage, Style};
use crate::graph::PluginCall;
use crate::labels::matches;
use crate::store::{Product, Stored};
use crate::{Appearance, Result, Scene, SceneError, SegmentLooks};

impl Stored for Arc<Appearance> {}

impl Scene {
    /// The colour table of this name, or else the one in the file at this path.
    pub fn colour_table(&self, wanted: &str) -> Result<ColourTable> {
        if let Some(table) = colour_tables::find(wanted) {
            return Ok(ColourTable::new(table.colours()));
        }
        let path = self.locate(wanted.as_ref());
        if path.exists() {
            return Ok(ColourTable::new(voxfuse_formats::read_colour_table(&path, None)?));
        }
        let hint = did_you_mean(wanted, colour_tables::names());
        let all = colour_tables::names().collect::<Vec<_>>().join(", ");
        Err(SceneError::Invalid(format!(
            "`{wanted}` is neither a colour table nor a file.{hint} The tables are: {all}."
        )))
    }
}

impl Evaluation<'_> {
    /// How a source or a fusion looks.
    pub fn appearance(&self, name: &str) -> Result<Arc<Appearance>> {
        self.item(name)?.appearance()
    }

    /// As [`Evaluation::appearance`], but for a fusion chosen from a coarse preview, so that the
    /// whole is not computed. Slices and the sample stage use this.
    pub fn slice_appearance(&self, name: &str) -> Result<Arc<Appearance>> {
        self.item(name)?.slice_appearance()
    }

    /// The looks of a volume's segments, to keep with it in memory. Empty if it has no segments.
    pub fn segment_looks(&self, name: &str) -> Result<SegmentLooks> {
        Ok(SegmentLooks(Arc::new(self.item(name)?.segment_looks()?)))
    }
}

impl<'e> Item<'e> {
    pub fn appearance(self) -> Result<Arc<Appearance>> {
        self.kept(Product::Appearance, self.node.appearance_key, || {
            self.look_over_time(Product::Appearance, &|item| item.volume())
        })
    }

    /// The tone map that fusions see, without the work of the rest of its appearance.
    pub fn tone(self) -> Result<Curve> {
        // A fusion's look may depend on sources that are long gone.
        let is_made = self.run.pipeline.store.holds(Product::Appearance, self.node.appearance_key);
        let volume = self.volume()?;
        let is_series = self.node.frame.is_some();
        if is_made || is_series || self.as_scan().is_none() || volume.is_colour() {
            return Ok(self.appearance()?.tone.clone());
        }
        self.warn_of_unusable_values(&volume);
        let curve = self.curve(&self.node.look.tone, &Source::new(self.name(), volume))?;
        Ok(adjust::for_fusions(self.look(), &curve))
    }

    pub fn slice_appearance(self) -> Result<Arc<Appearance>> {
        if self.as_fusion().is_none() {
            return self.appearance();
        }
        let preview =
            |item: Item| item.as_fusion().map_or_else(|| item.volume(), |it| it.preview());
        self.kept(Product::PreviewAppearance, self.node.look_key, || {
            self.look_over_time(Product::PreviewAppearance, &preview)
        })
    }

    pub fn segment_looks(self) -> Result<Vec<SegmentLook>> {
        if self.volume()?.meta().segments.is_empty() {
            return Ok(Vec::new());
        }
        Ok(self.appearance()?.segments.iter().map(|(_, look)| look.clone()).collect())
    }

    /// The look that rays see: at the sample stage the whole volume is never made.
    pub fn ray_appearance(self) -> Result<Arc<Appearance>> {
        match self.at_stage(Stage::Sample) {
            Some(_) => self.slice_appearance(),
            None => self.appearance(),
        }
    }

    /// Its colour table, from tone 0 to tone 1, for a `volume` of its values.
    pub fn colour_table(self, volume: &Volume) -> Result<ColourTable> {
        let fallback = if volume.meta().modality == Modality::Pet { "hot" } else { "grey" };
        let wanted = self.look().colour_table.as_deref().unwrap_or(fallback);
        let table = self.run.scene.colour_table(wanted).map_err(|error| match error {
            SceneError::Invalid(message) => self.mistake(&["colour_table"], message),
            other => other,
        })?;
        let is_inverted = volume.meta().inverted != self.look().invert.unwrap_or(false);
        Ok(if is_inverted { table.reversed() } else { table })
    }

    /// What a tone map plugin makes of `source`, in the look's window.
    fn curve(self, call: &PluginCall, source: &Source) -> Result<Curve> {
        if source.volume().is_colour() {
            return Ok(Curve::linear(0.0, 1.0));
        }
        let curve = call.plugin.tone_map(&call.params, source, self.run.progress)?;
        let key = if self.look().minimum.is_some() { "minimum" } else { "maximum" };
        adjust::windowed(self.look(), curve)
            .map_err(|why| self.mistake(&[key], format!("`{}`: {why}", self.name())))
    }

    /// The look's `layers`, each of which must fit one of `known`. Patterns come before plain
    /// names, so that a name overrides a pattern.
    pub(super) fn styles(self, known: &[&str]) -> Result<Vec<(&'e str, &'e Style)>> {
        let layers = self.look().layers.iter();
        let mut styles: Vec<_> = layers.map(|(pattern, style)| (pattern.as_str(), style)).collect();
        styles.sort_by_key(|(pattern, _)| (!pattern.contains(['*', '?']), pattern.len()));
        let fits =
            |pattern: &str| pattern == "*" || known.iter().any(|layer| matches(pattern, layer));
        let Some((pattern, _)) = styles.iter().find(|(pattern, _)| !fits(pattern)) else {
            return Ok(styles);
        };
        let hint = did_you_mean(pattern, known.iter().copied());
        let list = if known.is_empty() { "none with a name".into() } else { known.join(", ") };
        let message = format!("`{}` has no layer `{pattern}`.{hint} It has: {list}.", self.name());
        Err(self.mistake(&["layers", pattern], message))
    }

    pub(super) fn design(self, volume: &Volume) -> Result<Arc<Appearance>> {
        if self.as_scan().is_some() && !volume.is_colour() {
            self.warn_of_unusable_values(volume);
        }
        let mut appearance = own_appearance(self, volume)?;
        if self.look().transfer.is_none() && appearance.has_segments() {
            inherit(self, &mut appearance, inherited_looks(self, volume)?);
        }
        if !self.draws_labels()? {
            appearance = restyled(self, &appearance)?;
        }
        Ok(Arc::new(appearance))
    }
}

/// The look that the volume's own values and keys give it.
fn own_appearance(item: Item, volume: &Volume) -> Result<Appearance> {
    let look = item.look();
    let plugins = &item.node.look;
    let colour_table = item.colour_table(volume)?;
    let source = Source::new(item.name(), volume.clone());
    let curve = |call: &PluginCall| item.curve(call, &source);
    let tone = curve(&plugins.tone)?;
    let display = plugins.display_tone.as_ref().map_or_else(|| Ok(tone.clone()), curve)?;
    let slice = adjust::colours(look, &colour_table, &display);

    let mut transfer = TransferFunction::default();
    if !volume.is_colour() {
        transfer = layers_for_rays(item, &source.with_tone(display.clone()), &slice)?;
    }
    let is_unstyled = look.transfer.is_none() && look.layers.is_empty();
    let usual_face = if look.transfer.is_none() { CutFace::Slice } else { CutFace::Solid };
    let base = SegmentLook {
        origin: vec![item.name().to_owned()],
        transfer,
        slice,
        tint: is_unstyled.then(|| adjust::colours(look, &colour_table, &tone)),
        cut_face: look.cut_face.unwrap_or(usual_face),
        opacity: look.opacity.unwrap_or(1.0) as f32,
    };
    let tone = adjust::for_fusions(look, &tone);
    let segments = volume.meta().segments.iter();
    let segments = segments.map(|segment| (segment.clone(), base.clone())).collect();
    Ok(Appearance { tone, display, colour_table, base, segments })
}

/// The transfer function, in the colours of `slice` if the look chooses those.
fn layers_for_rays(item: Item, source: &Source, slice: &Lut) -> Result<TransferFunction> {
    let look = item.look();
    let mut transfer = transfer_function(item, source)?;
    // A CT's layers are its tissues, which a threshold only trims.
    let may_glow = look.transfer.is_none() && source.volume().meta().modality != Modality::Ct;
    if let Some(threshold) = look.threshold.filter(|_| may_glow) {
        let name = transfer.layers.last().map_or("", |layer| &layer.name);
        transfer = adjust::glow(threshold, slice, name);
    } else if look.colour_table.is_some() || look.invert == Some(true) {
        transfer = transfer.map(|lut| lut.recoloured(|value| rgb(slice.at(value, 0.0))));
    }
    Ok(transfer)
}

fn transfer_function(item: Item, source: &Source) -> Result<TransferFunction> {
    let Some(call) = &item.node.look.transfer else { return transfer_function_in_file(item) };
    let designed = call.plugin.transfer(&call.params, source, item.run.progress)?;
    let unusable = |why| SceneError::Invalid(format!("{}: {why}", call.plugin.name()));
    designed.try_into().map_err(unusable)
}

fn transfer_function_in_file(item: Item) -> Result<TransferFunction> {
    let wanted = item.look().transfer.clone().unwrap_or_default();
    let path = item.run.scene.locate(&wanted.file.unwrap_or_default());
    let preset = voxfuse_formats::read_transfer_function(&path, wanted.preset.as_deref())?;
    preset.notices.iter().for_each(|notice| item.run.tell(Notice::of_file(&path, notice)));
    let view = &item.run.scene.view;
    if preset.lighting.is_some() && view.lighting.is_none() && view.shading.is_none() {
        item.run.tell(Notice::note(format!(
            "{}: its lighting is not used, since one set of lights serves all that is shown; set the view's `lighting` or `shading`",
            path.display()
        )));
    }
    Ok(Lut::through(&preset.points, &preset.gradient_opacity).into())
}

/// For each segment of a fused volume, the look of the source that it came from.
fn inherited_looks(item: Item, volume: &Volume) -> Result<Vec<SegmentLook>> {
    if let Some(scan) = item.as_scan() {
        let read = scan.read()?;
        let is_unchanged = read.volume.meta().segments == volume.meta().segments;
        return Ok(if is_unchanged { read.parts.to_vec() } else { Vec::new() });
    }
    let Some(fusion) = item.as_fusion() else { return Ok(Vec::new()) };
    let prepared = fusion.prepared()?.fusion;
    let looks = prepared.prepared().segments.iter().map(|segment| {
        let source = item.run.item_at(fusion.node.sources[segment.source]);
        let middle = segment.min / 2.0 + segment.max / 2.0 - segment.offset;
        let mut look = source.appearance()?.look_at(middle).clone();
        // Beside another scan's grey slice, a CT's would not be told apart; its tissues' colours are.
        let has_usual_face = source.look().cut_face.is_none_or(|face| face == CutFace::Tissue);
        if has_usual_face && source.volume()?.meta().modality == Modality::Ct {
            look.cut_face = CutFace::Solid;
        }
        Ok(look.shifted(segment.offset.into()))
    });
    looks.collect()
}

/// Gives each segment its inherited look, but for what the item's own look says.
fn inherit(item: Item, appearance: &mut Appearance, looks: Vec<SegmentLook>) {
    if looks.len() != appearance.segments.len() {
        return;
    }
    let look = item.look();
    appearance.base.transfer.layers.clear();
    for ((_, own), mut inherited) in appearance.segments.iter_mut().zip(looks) {
        inherited.origin.push(item.name().to_owned());
        inherited.cut_face = look.cut_face.unwrap_or(inherited.cut_face);
        if look.has_own_slices() {
            inherited.slice = own.slice.clone();
            inherited.tint = own.tint.clone();
        }
        *own = inherited;
    }
}

fn restyled(item: Item, appearance: &Appearance) -> Result<Appearance> {
    let layers = appearance.layers();
    let names: Vec<&str> = layers.iter().map(|layer| layer.name.as_str()).collect();
    let styles = item.styles(&names)?;
    Ok(appearance.map_looks(|look| {
        let mut look = look.clone();
        for layer in &mut look.transfer.layers {
            for (pattern, style) in &styles {
                if matches(pattern, &layer.name) {
                    restyle(layer, style);
                }
            }
        }
        // Last, so that no layer's own opacity undoes it.
        look.transfer = adjust::thinned(item.look(), look.transfer);
        look
    }))
}

fn restyle(layer: &mut Layer, style: &Style) {
    layer.visible = style.visible.unwrap_or(layer.visible);
    if let Some(colour) = style.colour {
        layer.lut = layer.lut.recoloured(|_| colour.map(|channel| channel as f32));
    }
    if let Some(opacity) = style.opacity {
        layer.set_peak_opacity(opacity as f32);
    }
}
