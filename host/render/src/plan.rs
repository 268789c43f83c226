//! A frame's volumes as numbered slots, and its boxes and cuts as numbered regions.
//!
//! The plan is where a frame's meaning is decided: which tables each thing needs, how its voxels are
//! stored, and which regions bound it. `program` turns it into a shader and `bindings` into that
//! shader's data, both by the same numbers.

use glam::{DAffine3, DVec3};
use voxfuse_volume::{Bounds, Volume};

use crate::coding::Coding;
use crate::frame::is_inside;
use crate::slot::{Field, Role, Slot};
use crate::store::Store;
use crate::tables::{self, Palette, Purpose};
use crate::voxels::{Masks, Part, Texels};
use crate::{
    Content, Cut, CutFace, Frame, Labels, RenderError, SampleFusion, Sampling, SegmentTransfer,
    Source, ToneMap,
};

/// The most sides that a region has.
pub const BOX_SIDES: usize = 6;
/// A scalar voxel is one 16-bit code.
const PLAIN_BYTES_PER_VOXEL: u64 = 2;
/// A packed texel also holds the codes of three neighbours.
const PACKED_BYTES_PER_VOXEL: u64 = 4 * PLAIN_BYTES_PER_VOXEL;

/// A convex region, as a point and an outward unit normal for each side.
#[derive(Clone, Debug)]
pub struct Convex {
    pub planes: Vec<(DVec3, DVec3)>,
    /// The cut that it belongs to; none for a volume's own box.
    pub cut: Option<Cut>,
}

impl Convex {
    /// A box of continuous indices, placed by `affine`.
    pub fn of_box(affine: DAffine3, indices: Bounds) -> Self {
        let normals = affine.matrix3.inverse().transpose();
        let sides = DVec3::AXES.into_iter().flat_map(|axis| {
            let normal = (normals * axis).normalize();
            // Each point depends on one index alone, so that neighbours share their side exactly.
            let on = |corner: DVec3| affine.transform_point3(corner * axis);
            [(on(indices.min), -normal), (on(indices.max), normal)]
        });
        Self { planes: sides.collect(), cut: None }
    }

    pub fn of_cut(cut: Cut) -> Self {
        Self { planes: cut.planes(), cut: Some(cut) }
    }

    pub fn keeps(&self, point: DVec3) -> bool {
        is_inside(&self.planes, point) != self.cut.is_some_and(|cut| cut.is_hollow())
    }
}

pub struct Plan<'a> {
    pub frame: &'a Frame,
    pub slots: Vec<Slot<'a>>,
    pub regions: Vec<Convex>,
}

impl<'a> Plan<'a> {
    pub fn new(frame: &'a Frame, store: &mut Store) -> Result<Self, RenderError> {
        let mut plan = Self { frame, slots: Vec::new(), regions: Vec::new() };
        for object in &frame.objects {
            let cuts = [&frame.cuts[..], &object.cuts].concat();
            match &object.content {
                Content::Volume(source) => plan.add_source(source, Role::Volume, &cuts, true),
                Content::Fusion(fusion) => plan.add_fusion(fusion, &cuts),
                Content::Labels(labels) => plan.add_labels(&object.name, labels, &cuts, store)?,
                Content::Isosurface(surface) => {
                    let texels =
                        Texels::Scalar(Coding::of(&surface.volume, &[], None), Sampling::Plain);
                    let field =
                        plan.field(&surface.volume, texels, Part::whole(&surface.volume), &cuts);
                    plan.add_surface(Role::Isosurface(surface), field);
                }
                Content::Geometry(_) => {}
            }
        }
        plan.crop(store)?;
        plan.choose_sampling(store);
        Ok(plan)
    }

    pub fn fields(&self) -> impl Iterator<Item = &Field<'a>> {
        self.slots.iter().filter_map(|slot| slot.field.as_ref())
    }

    /// The slots that have a field, with it.
    pub fn sampled(&self) -> impl Iterator<Item = (&Slot<'a>, &Field<'a>)> {
        self.slots.iter().filter_map(|slot| Some((slot, slot.field.as_ref()?)))
    }

    pub fn skips(&self) -> bool {
        self.frame.shortcuts.skip_empty_space && self.frame.projection.is_none()
    }

    fn field(
        &mut self,
        volume: &'a Volume,
        texels: Texels,
        extent: Part,
        cuts: &[Cut],
    ) -> Field<'a> {
        let mut regions = vec![self.regions.len()];
        self.regions.push(Convex::of_box(volume.grid().affine(), extent.bounds()));
        for cut in cuts {
            let known = self.regions.iter().position(|region| region.cut == Some(*cut));
            regions.push(known.unwrap_or_else(|| {
                self.regions.push(Convex::of_cut(*cut));
                self.regions.len() - 1
            }));
        }
        Field { volume, texels, extent, held: extent, regions, skips: self.skips() }
    }

    /// The tables of something that is drawn, rather than handed to a fusion.
    fn drawn_tables(&self, can_integrate: bool) -> Vec<Purpose> {
        vec![match self.frame.projection {
            Some(_) => Purpose::Tones,
            None if can_integrate && self.frame.shortcuts.pre_integrate => Purpose::Integrals,
            None => Purpose::Colours,
        }]
    }

    fn add_source(&mut self, source: &'a Source, role: Role<'a>, cuts: &[Cut], skips: bool) {
        let Source { volume, transfer, segments, tone } = source;
        let is_drawn = matches!(role, Role::Volume);
        let projects = self.frame.projection.is_some();
        let palette = (!volume.is_colour()).then(|| {
            // A fusion or a projection may tell apart values that the tables do not.
            let of_interest =
                tables::range_of(transfer, segments).filter(|_| is_drawn && !projects);
            let coding = Coding::of(volume, &ranges(segments), of_interest);
            let stats = volume.stats();
            let range = if stats.count > 0 { [stats.min, stats.max] } else { [0.0, 1.0] };
            let tone = tone.clone().unwrap_or_else(|| ToneMap::linear(range));
            Palette::new(coding, transfer, segments, tone)
        });
        let has_faces = palette
            .as_ref()
            .map_or(!matches!(transfer.cut_face, CutFace::Open), Palette::has_faces);
        let faces = has_faces && !cuts.is_empty() && !projects;
        let texels = match &palette {
            // A fusion or a projection takes the voxels as they are.
            None => Texels::Colour { evened: self.frame.smooth && is_drawn && !projects },
            Some(palette) => Texels::Scalar(palette.coding.clone(), Sampling::Plain),
        };
        let mut tables = match &palette {
            None => Vec::new(),
            Some(palette) if is_drawn => {
                // An integral runs along one row, and over values that lie between two samples.
                self.drawn_tables(palette.max_gradient.is_none() && !volume.meta().is_labels)
            }
            Some(_) => vec![Purpose::Colours, Purpose::Tones],
        };
        tables.extend((faces && palette.is_some()).then_some(Purpose::Faces));
        let mut field = self.field(volume, texels, Part::whole(volume), cuts);
        field.skips &= skips;
        self.slots.push(Slot { role, field: Some(field), palette, tables, faces });
    }

    fn add_fusion(&mut self, fusion: &'a SampleFusion, cuts: &[Cut]) {
        let first_source = self.slots.len();
        let mut is_cut = false;
        for (order, each) in fusion.sources.iter().enumerate() {
            let cuts = [cuts, &each.cuts].concat();
            self.add_source(&each.source, Role::Source(order), &cuts, fusion.follows_sources);
            is_cut |= !cuts.is_empty() && self.frame.projection.is_none();
        }
        let mut palette = None;
        let mut tables = Vec::new();
        let mut faces = !matches!(fusion.transfer.cut_face, CutFace::Open);
        if fusion.is_scalar() {
            let tone = fusion.tone.clone().unwrap_or_else(|| ToneMap::linear([0.0, 1.0]));
            let range = tables::range_of(&fusion.transfer, &fusion.segments);
            let range = range.filter(|_| self.frame.projection.is_none()).unwrap_or(tone.0.range());
            let coding = Coding::new(range, &ranges(&fusion.segments), true, None);
            let own =
                palette.insert(Palette::new(coding, &fusion.transfer, &fusion.segments, tone));
            faces = own.has_faces();
            tables = self.drawn_tables(true);
            tables.extend((faces && is_cut).then_some(Purpose::Faces));
        } else {
            faces |= self.slots[first_source..].iter().any(|slot| slot.faces);
        }
        let faces = faces && is_cut;
        self.slots.push(Slot { role: Role::Fusion(fusion), field: None, palette, tables, faces });
    }

    fn add_labels(
        &mut self,
        name: &str,
        labels: &'a Labels,
        cuts: &[Cut],
        store: &mut Store,
    ) -> Result<(), RenderError> {
        let shown = labels.table.iter().filter(|(id, label)| **id != 0 && label.colour[3] > 0.0);
        let masks =
            Masks { ids: shown.clone().map(|(id, _)| *id).collect(), smoothing: labels.smoothing };
        if let Some(extent) = store.label_extent(name, &labels.volume, &masks)? {
            let background = [0.0; 4];
            let mut colours = vec![background];
            colours.extend(shown.map(|(_, label)| crate::unit_colour(label.colour)));
            let field = self.field(&labels.volume, Texels::Labels(masks), extent, cuts);
            self.add_surface(Role::Labels(colours), field);
        }
        Ok(())
    }

    fn add_surface(&mut self, role: Role<'a>, field: Field<'a>) {
        self.slots.push(Slot {
            role,
            field: Some(field),
            palette: None,
            tables: Vec::new(),
            faces: false,
        });
    }

    /// Leaves out of a one-off frame's large volumes what cannot show.
    fn crop(&mut self, store: &mut Store) -> Result<(), RenderError> {
        for slot in &mut self.slots {
            let Some(field) = &slot.field else { continue };
            let Texels::Scalar(coding, _) = &field.texels else { continue };
            // A fusion's function and a cut face may show what the tables hide.
            let shows_hidden = matches!(slot.role, Role::Source(_)) || slot.faces || !field.skips;
            if shows_hidden || !store.is_sparing(self.frame, field.volume, field.extent) {
                continue;
            }
            let hidden_through =
                store.with_visibility(slot, |_, seen| Ok(seen.hidden_through()))?;
            if hidden_through >= 0.0 {
                let held = store.shown_part(field.volume, coding, hidden_through as u16)?;
                slot.field.iter_mut().for_each(|field| field.held = held);
            }
        }
        Ok(())
    }

    /// Whether all that is drawn is scalar volumes that take the mean over each step, so that a
    /// step may be of any length.
    pub fn can_stride(&self) -> bool {
        let integrates = |slot: &Slot| {
            matches!(slot.role, Role::Volume) && slot.tables.contains(&Purpose::Integrals)
        };
        self.frame.adapts()
            && self.skips()
            && !self.slots.is_empty()
            && self.slots.iter().all(integrates)
    }

    /// Packs the scalar volumes on a software adapter, smallest first, while they fit the budget.
    fn choose_sampling(&mut self, store: &Store) {
        let report = store.gpu.report();
        let mut fields: Vec<_> = self.slots.iter_mut().filter_map(|s| s.field.as_mut()).collect();
        fields.sort_by_key(|field| field.extent.count());
        let mut total: u64 = fields.iter().map(|field| field.texels.bytes(field.whole())).sum();
        for field in fields {
            let count = field.whole().count() as u64;
            let is_spared = store.is_sparing(self.frame, field.volume, field.held);
            let Texels::Scalar(coding, sampling) = &mut field.texels else { continue };
            // The sampler would mix classes, or ids.
            let filters =
                report.filters_16_bit && !coding.is_classed() && !field.volume.meta().is_labels;
            let cost_of_packing = (PACKED_BYTES_PER_VOXEL - PLAIN_BYTES_PER_VOXEL) * count;
            let fits = total + cost_of_packing <= store.allowance.voxel_bytes
                && PACKED_BYTES_PER_VOXEL * count <= report.max_buffer_bytes;
            *sampling = match store.options.sampling {
                Sampling::Automatic if report.software && fits && !is_spared => Sampling::Packed,
                Sampling::Automatic if !report.software && filters => Sampling::Filtered,
                Sampling::Filtered if filters => Sampling::Filtered,
                Sampling::Packed => Sampling::Packed,
                _ => Sampling::Plain,
            };
            if *sampling == Sampling::Packed {
                total += cost_of_packing;
            }
        }
    }
}

fn ranges(segments: &[SegmentTransfer]) -> Vec<[f64; 2]> {
    segments.iter().map(|segment| segment.range).collect()
}
