//! From a scene's `tone`, `colour_table`, `transfer`, `layers` and `labels` to tables.

use std::sync::Arc;

use voxfuse_loader::{Curve, Kind, Purpose};
use voxfuse_plugin::host::did_you_mean;
use voxfuse_standard::colour_tables;
use voxfuse_volume::{LabelTable, Modality, Volume};

use super::memo::{Made, Memo};
use super::sources::stamp;
use super::{Call, Evaluation};
use crate::appearance::{Layer, Lut, Part, coloured, rgb};
use crate::file::{CutFace, Params, Style};
use crate::labels::{Structures, matches};
use crate::{Appearance, Result};

/// The plugins behind one look.
#[derive(Debug)]
pub(super) struct LookCalls {
    pub tone: Call,
    /// Where the scene gives no tone map, pictures use a livelier one than fusions do.
    display: Option<Call>,
    /// None where the transfer function is in a file.
    transfer: Option<Call>,
}

impl Evaluation<'_> {
    /// How a source or a fusion looks.
    pub fn appearance(&self, name: &str) -> Result<Arc<Appearance>> {
        Ok(self.made_appearance(name)?.value)
    }

    /// As [`Evaluation::appearance`], but for a fusion chosen from a coarse preview, so that the
    /// whole is not computed. Slices and the sample stage use this.
    pub fn slice_appearance(&self, name: &str) -> Result<Arc<Appearance>> {
        match self.scene.fusions.contains_key(name) {
            true => Ok(self.design(&self.pipeline.previewed, name, self.preview(name)?)?.value),
            false => self.appearance(name),
        }
    }

    pub(super) fn made_appearance(&self, name: &str) -> Result<Made<Arc<Appearance>>> {
        self.design(&self.pipeline.appearances, name, self.made_volume(name)?)
    }

    pub(super) fn look_calls(&self, name: &str) -> Result<LookCalls> {
        let (look, [group, _]) = (self.look(name)?, self.scene.keys_of(name));
        let tone_map = |id: Option<&str>, params: &Params| {
            self.call(&[group, name, "tone"], Kind::ToneMap, id, params)
        };
        let (tone, display) = match &look.tone {
            Some(choice) => (tone_map(Some(&choice.plugin), &choice.params)?, None),
            None => {
                let for_data = self.registry.default_for(Kind::ToneMap, Purpose::Data)?;
                (
                    tone_map(Some(for_data.id()), &Params::new())?,
                    Some(tone_map(None, &Params::new())?),
                )
            }
        };
        let wanted = look.transfer.clone().unwrap_or_default();
        let transfer = wanted.file.is_none().then(|| {
            self.call(
                &[group, name, "transfer"],
                Kind::Transfer,
                wanted.plugin.as_deref(),
                &wanted.params,
            )
        });
        Ok(LookCalls { tone, display, transfer: transfer.transpose()? })
    }

    fn design(
        &self,
        memo: &Memo<Arc<Appearance>>,
        name: &str,
        volume: Made<Volume>,
    ) -> Result<Made<Arc<Appearance>>> {
        let (look, calls) = (self.look(name)?, self.look_calls(name)?);
        let files = [
            look.colour_table.as_deref().map(AsRef::as_ref),
            look.transfer.as_ref().and_then(|t| t.file.as_deref()),
        ];
        let files = files.map(|path| path.map(|path| self.scene.locate(path)));
        let key =
            (volume.id, look, &calls, files.each_ref().map(|path| path.as_deref().map(stamp)));
        memo.get(name, key, || {
            let volume = volume.value;
            let mut appearance = self.own_appearance(name, &volume, &calls)?;
            let inherited = if look.transfer.is_none() {
                self.inherited_parts(name, &volume)?
            } else {
                Vec::new()
            };
            if inherited.len() == appearance.segments.len() && !inherited.is_empty() {
                appearance.base.layers.clear();
                for ((_, part), mut inherited) in appearance.segments.iter_mut().zip(inherited) {
                    inherited.origin.push(name.to_owned());
                    inherited.cut_face = look.cut_face.unwrap_or(inherited.cut_face);
                    if look.tone.is_some() || look.colour_table.is_some() {
                        (inherited.slice, inherited.tint) = (part.slice.clone(), part.tint.clone());
                    }
                    *part = inherited;
                }
            }
            if self.draws_labels(name)? {
                Ok(Arc::new(appearance))
            } else {
                self.restyled(name, &appearance).map(Arc::new)
            }
        })
    }

    /// The look that the volume's own values and keys give it.
    fn own_appearance(&self, name: &str, volume: &Volume, calls: &LookCalls) -> Result<Appearance> {
        let look = self.look(name)?;
        let palette = self.palette(name, volume)?;
        let source = voxfuse_loader::Source::new(name, volume.clone());
        let curve = |call: &Call| match volume.is_colour() {
            true => Ok(Curve::linear(0.0, 1.0)),
            false => call.plugin.tone_map(&call.params, &source, self.progress),
        };
        let tone = curve(&calls.tone)?;
        let display = calls.display.as_ref().map_or_else(|| Ok(tone.clone()), curve)?;
        let slice = coloured(&display, &palette);
        let mut layers = if volume.is_colour() {
            Vec::new()
        } else {
            self.layers(name, &source.with_tone(display.clone()), calls)?
        };
        if look.colour_table.is_some() {
            layers.iter_mut().for_each(|layer| layer.lut.recolour(|value| rgb(slice.at(value))));
        }
        let tint =
            (look.transfer.is_none() && look.layers.is_empty()).then(|| coloured(&tone, &palette));
        let cut_face = look.cut_face.unwrap_or(if look.transfer.is_none() {
            CutFace::Slice
        } else {
            CutFace::Solid
        });
        let base = Part { origin: vec![name.to_owned()], layers, slice, tint, cut_face };
        let segments =
            volume.meta().segments.iter().map(|segment| (segment.clone(), base.clone())).collect();
        Ok(Appearance { tone, display, palette, base, segments })
    }

    pub(crate) fn palette(&self, name: &str, volume: &Volume) -> Result<Vec<[f32; 3]>> {
        let fallback = if volume.meta().modality == Modality::Pet { "hot" } else { "grey" };
        let wanted = self.look(name)?.colour_table.as_deref().unwrap_or(fallback);
        let path = self.scene.locate(wanted.as_ref());
        let mut colours = match colour_tables::find(wanted) {
            Some(table) => table.colours(),
            None if path.exists() => voxfuse_formats::read_colour_table(&path, None)?,
            None => {
                let (hint, all) = (
                    did_you_mean(wanted, colour_tables::names()),
                    colour_tables::names().collect::<Vec<_>>(),
                );
                let message = format!(
                    "`{wanted}` is neither a colour table nor a file.{hint} The tables are: {}.",
                    all.join(", ")
                );
                return Err(self.scene.mistake_in(name, &["colour_table"], message));
            }
        };
        if volume.meta().inverted {
            colours.reverse();
        }
        Ok(colours)
    }

    fn layers(
        &self,
        name: &str,
        source: &voxfuse_loader::Source,
        calls: &LookCalls,
    ) -> Result<Vec<Layer>> {
        let Some(call) = &calls.transfer else {
            let wanted = self.look(name)?.transfer.clone().unwrap_or_default();
            let path = self.scene.locate(&wanted.file.unwrap_or_default());
            let points =
                voxfuse_formats::read_transfer_function(&path, wanted.preset.as_deref())?.points;
            return Ok(vec![Layer {
                name: String::new(),
                visible: true,
                lut: Lut::through(&points),
            }]);
        };
        let designed = call.plugin.transfer(&call.params, source, self.progress)?;
        let (range, max_gradient) =
            ([designed.min.into(), designed.max.into()], designed.max_gradient.into());
        let layers = designed.layers.into_iter().map(|layer| Layer {
            name: layer.name,
            visible: !layer.hidden,
            lut: Lut { range, max_gradient, columns: designed.columns, entries: layer.table },
        });
        Ok(layers.collect())
    }

    /// For each segment of a fused volume, the look of the source that it came from.
    fn inherited_parts(&self, name: &str, volume: &Volume) -> Result<Vec<Part>> {
        if let Some(source) = self.scene.sources.get(name) {
            let read = self.read(name, source)?.value;
            let unchanged = read.volume.meta().segments == volume.meta().segments;
            return Ok(if unchanged { read.parts.to_vec() } else { Vec::new() });
        }
        let fusion = self.prepared(name)?.value;
        let parts = fusion.prepared().segments.iter().map(|segment| {
            let source = &self.scene.fusions[name].sources[segment.source];
            let middle = segment.min / 2.0 + segment.max / 2.0 - segment.offset;
            let mut part = self.appearance(source)?.part_at(middle).clone();
            // Beside another scan's grey slice, a CT's would not be told apart; its tissues' colours are.
            if self.look(source)?.cut_face.is_none()
                && self.volume(source)?.meta().modality == Modality::Ct
            {
                part.cut_face = CutFace::Solid;
            }
            Ok(part.shifted(segment.offset.into()))
        });
        parts.collect()
    }

    fn restyled(&self, name: &str, appearance: &Appearance) -> Result<Appearance> {
        let layers = appearance.layers();
        let styles =
            self.styles(name, &layers.iter().map(|layer| layer.name.as_str()).collect::<Vec<_>>())?;
        Ok(appearance.map_parts(|part| {
            let mut part = part.clone();
            for (pattern, style) in &styles {
                part.layers
                    .iter_mut()
                    .filter(|layer| matches(pattern, &layer.name))
                    .for_each(|layer| layer.restyle(style));
            }
            part
        }))
    }

    /// The look's `layers`, each of which must fit one of `known`. Patterns come before plain
    /// names, so that a name overrides a pattern.
    fn styles(&self, name: &str, known: &[&str]) -> Result<Vec<(&str, &Style)>> {
        let mut styles: Vec<_> = self
            .look(name)?
            .layers
            .iter()
            .map(|(pattern, style)| (pattern.as_str(), style))
            .collect();
        styles.sort_by_key(|(pattern, _)| (!pattern.contains(['*', '?']), pattern.len()));
        match styles.iter().find(|(pattern, _)| {
            *pattern != "*" && !known.iter().any(|layer| matches(pattern, layer))
        }) {
            None => Ok(styles),
            Some((pattern, _)) => {
                let hint = did_you_mean(pattern, known.iter().copied());
                let list =
                    if known.is_empty() { "none with a name".into() } else { known.join(", ") };
                Err(self.scene.mistake_in(
                    name,
                    &["layers", pattern],
                    format!("`{name}` has no layer `{pattern}`.{hint} It has: {list}."),
                ))
            }
        }
    }

    /// Whether a source or a fusion is drawn as the structures of a label volume.
    pub fn draws_labels(&self, name: &str) -> Result<bool> {
        let look = self.look(name)?;
        let by_default = look.transfer.is_none() && look.isosurface.is_none();
        let is_volume = self.scene.sources.get(name).is_some_and(|source| !source.is_mesh());
        Ok(look.labels.is_some() || by_default && is_volume && self.volume(name)?.meta().is_labels)
    }

    /// Every structure of a label volume, whether shown or not, with the table's own colours.
    pub fn structures(&self, name: &str) -> Result<Arc<Structures>> {
        let volume = self.made_volume(name)?;
        let table = self
            .look(name)?
            .labels
            .as_ref()
            .and_then(|labels| labels.table.as_ref())
            .map(|path| self.scene.locate(path));
        let made = self.pipeline.structures.get(name, (volume.id, table.as_deref().map(stamp)), || {
            let listed = table.as_ref().map(voxfuse_formats::read_label_table).transpose()?;
            let found = Structures::of(&volume.value, listed.as_ref())
                .map_err(|why| self.scene.mistake_in(name, &["labels"], format!("`{name}` cannot be drawn as labels: {why}")))?;
            if !found.unlisted.is_empty() {
                let ids: Vec<_> = found.unlisted.iter().map(u32::to_string).collect();
                let table = table.as_ref().map_or("its label table".into(), |path| path.display().to_string());
                self.notify(true, format!("`{name}` has labels that are missing from {table}: {}. They get generated colours; add them to the table to name them.", ids.join(", ")));
            }
            Ok(Arc::new(found))
        })?;
        Ok(made.value)
    }

    /// The chosen structures of a label volume, styled. A hidden one has opacity 0.
    pub fn label_table(&self, name: &str) -> Result<LabelTable> {
        let structures = self.structures(name)?;
        let choices = self.look(name)?.labels.as_ref().map_or(&[][..], |labels| &labels.show);
        let mut table = structures.choose(choices).map_err(|why| {
            self.scene.mistake_in(name, &["labels", "show"], format!("`{name}`: {why}"))
        })?;
        let ids: Vec<String> = structures.table.keys().map(u32::to_string).collect();
        let known: Vec<&str> = structures
            .table
            .values()
            .map(|label| &label.name)
            .chain(&ids)
            .map(String::as_str)
            .collect();
        let styles = self.styles(name, &known)?;
        for (id, label) in &mut table {
            let mut visible = true;
            for (_, style) in
                styles.iter().filter(|(key, _)| matches(key, &label.name) || *key == id.to_string())
            {
                let [red, green, blue] =
                    style.colour.map_or(rgb(label.colour), |colour| colour.map(|n| n as f32));
                label.colour =
                    [red, green, blue, style.opacity.map_or(label.colour[3], |n| n as f32)];
                visible = style.visible.unwrap_or(visible);
            }
            label.colour[3] *= f32::from(visible);
        }
        Ok(table)
    }
}
