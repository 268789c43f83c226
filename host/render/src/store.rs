//! Everything that stays on the adapter between frames.
//!
//! Each thing is keyed by just what it is made from. So a new camera makes nothing anew, and a new
//! transfer function makes a table and a skipping map, but uploads no voxel.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use voxfuse_gpu::Gpu;
use voxfuse_volume::{Progress, Volume};
use wgpu::TextureView;

use crate::adaptive::thin;
use crate::allowance::Allowance;
use crate::cache::{self, Cache};
use crate::coding::Coding;
use crate::skip::Visibility;
use crate::slot::{Field, Role, Slot};
use crate::tables::{Lookup, Palette, Purpose};
use crate::voxels::{self, Identity, LABEL_THRESHOLD, Masks, Part, Texels, Upload};
use crate::{Frame, Object, Options, RenderError, coverage, crop, estimates, texture};

/// How many are kept of the things that are too small to count in bytes.
const LOOKS_KEPT: u64 = 16;
const FINDINGS_KEPT: u64 = 64;
/// How far under its level a surface lies, in codes, so that rounding makes no holes in a plateau
/// at the level itself.
const JUST_UNDER: f32 = 0.02;
/// After so many pictures of a volume, more are expected whatever a frame says.
const ONE_OFF_PICTURES: u32 = 4;
/// Matter of which one voxel stops more of the light than this is dense. The rest is haze.
const DENSE_OPACITY: f64 = 0.15;

/// The blocks that a map measures the distance to.
#[derive(Clone, Copy, Debug, Hash)]
pub enum Matter {
    Visible,
    Dense,
}

/// How far each block of an upload is from one that holds some kind of [`Matter`].
pub struct SkipMap {
    pub texture: TextureView,
    /// What a software adapter's host projects: the [shell](coverage::shell) of visible matter, or
    /// the [thin](thin::blocks) parts of dense matter.
    pub landmarks: Vec<glam::Vec3>,
    /// How many blocks hold that matter.
    pub occupied: usize,
}

impl SkipMap {
    fn new(
        gpu: &Gpu,
        upload: &Upload,
        keys: &Visibility,
        matter: Matter,
    ) -> Result<Self, RenderError> {
        let shape = upload.blocks.shape;
        let distances = upload.blocks.distances(keys);
        let texture = texture::solid(gpu, shape, wgpu::TextureFormat::R8Uint)?;
        texture::write(gpu, &texture, 0, &distances)?;
        let landmarks = match matter {
            _ if !gpu.report().software => Vec::new(),
            Matter::Visible => coverage::shell(&distances, shape),
            Matter::Dense => thin::blocks(&distances, shape, upload.blocks.block),
        };
        let occupied = distances.iter().filter(|&&distance| distance == 0).count();
        Ok(Self { texture, landmarks, occupied })
    }
}

pub struct Store {
    pub gpu: Gpu,
    pub options: Options,
    pub allowance: Allowance,
    uploads: Cache<Upload>,
    skip_maps: Cache<SkipMap>,
    lookups: Cache<Lookup>,
    thresholds: Cache<Visibility>,
    label_colours: Cache<TextureView>,
    label_extents: Cache<Option<Part>>,
    noises: Cache<f32>,
    shown_parts: Cache<Part>,
    picture_counts: Cache<AtomicU32>,
}

impl Store {
    pub fn new(gpu: Gpu, options: Options) -> Self {
        let allowance = Allowance::new(gpu.memory_budget(), &options);
        Self {
            gpu,
            options,
            allowance,
            uploads: Cache::new(allowance.voxel_bytes),
            skip_maps: Cache::new(allowance.skip_map_bytes),
            lookups: Cache::new(allowance.table_bytes),
            thresholds: Cache::new(LOOKS_KEPT),
            label_colours: Cache::new(LOOKS_KEPT),
            label_extents: Cache::new(FINDINGS_KEPT),
            noises: Cache::new(FINDINGS_KEPT),
            shown_parts: Cache::new(FINDINGS_KEPT),
            picture_counts: Cache::new(FINDINGS_KEPT),
        }
    }

    pub fn tile_side(&self) -> u32 {
        self.allowance.tile_side.clamp(1, self.gpu.report().max_texture_side_2d)
    }

    pub fn max_side(&self) -> usize {
        let limit = self.gpu.report().max_texture_side_3d;
        self.options.max_texture_side.map_or(limit, |side| side.min(limit)) as usize
    }

    #[cfg(test)]
    pub fn voxel_bytes(&self) -> u64 {
        self.uploads.cost()
    }

    pub fn upload(
        &mut self,
        field: &Field,
        part: Part,
        progress: &Progress,
    ) -> Result<Arc<Upload>, RenderError> {
        let Field { volume, texels, .. } = field;
        let key = Upload::key(volume, texels, part);
        let slab_bytes = self.allowance.slab_bytes;
        let make =
            || Upload::new(&self.gpu, volume, texels, part, field.block(), slab_bytes, progress);
        self.uploads.get(key, texels.bytes(part), cache::owner(volume.voxels()), make)
    }

    pub fn lookup(
        &mut self,
        palette: &Palette,
        purpose: Purpose,
    ) -> Result<Arc<Lookup>, RenderError> {
        self.lookups
            .get(palette.key(purpose), palette.bytes(), None, || palette.upload(&self.gpu, purpose))
    }

    /// Calls `read` with the keys of a slot's voxels that can be seen.
    pub fn with_visibility<T>(
        &mut self,
        slot: &Slot,
        read: impl FnOnce(&mut Self, &Visibility) -> Result<T, RenderError>,
    ) -> Result<T, RenderError> {
        if let Some(palette) = &slot.palette {
            let lookup = self.lookup(palette, slot.tables[0])?;
            return read(self, &lookup.visibility);
        }
        let least = match slot.field.as_ref().map(|field| &field.texels) {
            Some(Texels::Scalar(coding, _)) => {
                let first_present = u32::from(coding.is_classed()) << coding.code_bits();
                first_present as u16 + level(slot) as u16
            }
            Some(Texels::Labels(_)) => LABEL_THRESHOLD as u16,
            // A colour shows if it has any opacity.
            _ => 1,
        };
        let visibility =
            self.thresholds.get(least.into(), 1, None, || Ok(Visibility::at_least(least)))?;
        read(self, &visibility)
    }

    pub fn skip_map(
        &mut self,
        slot: &Slot,
        upload: &Arc<Upload>,
    ) -> Result<Arc<SkipMap>, RenderError> {
        self.with_visibility(slot, |store, seen| store.map_of(upload, seen, Matter::Visible))
    }

    /// As [`Store::skip_map`], to dense matter. Where there are no tables, all that shows is dense.
    pub fn dense_map(
        &mut self,
        frame: &Frame,
        slot: &Slot,
        upload: &Arc<Upload>,
    ) -> Result<Arc<SkipMap>, RenderError> {
        let (Some(palette), Some(field)) = (&slot.palette, &slot.field) else {
            return self
                .with_visibility(slot, |store, seen| store.map_of(upload, seen, Matter::Dense));
        };
        let voxel_mm = field.volume.grid().voxel_volume().cbrt();
        let least_opacity = (1.0 - (1.0 - DENSE_OPACITY).powf(frame.slab_mm / voxel_mm)) as f32;
        let lookup = self.lookup(palette, slot.tables[0])?;
        let key = cache::key((palette.key(slot.tables[0]), least_opacity.to_bits()));
        let make = || Ok(palette.codes_above(&lookup.opacities, least_opacity));
        let dense = self.thresholds.get(key, 1, None, make)?;
        self.map_of(upload, &dense, Matter::Dense)
    }

    fn map_of(
        &mut self,
        upload: &Arc<Upload>,
        keys: &Visibility,
        matter: Matter,
    ) -> Result<Arc<SkipMap>, RenderError> {
        let key = cache::key((upload.serial, keys.fingerprint, matter));
        // One byte for each block.
        let bytes = upload.blocks.shape.iter().product::<usize>() as u64;
        let make = || SkipMap::new(&self.gpu, upload, keys, matter);
        self.skip_maps.get(key, bytes, cache::owner(upload), make)
    }

    /// Notes that a picture of the frame's volumes was drawn.
    pub fn count_picture(&mut self, frame: &Frame) -> Result<(), RenderError> {
        for volume in frame.objects.iter().flat_map(Object::volumes) {
            let key = cache::key(Identity(volume));
            let owner = cache::owner(volume.voxels());
            let count = self.picture_counts.get(key, 1, owner, || Ok(AtomicU32::new(0)))?;
            count.fetch_add(1, Ordering::Relaxed);
        }
        Ok(())
    }

    /// Whether `part` of a volume is too large to upload in the quickest form for so few pictures.
    pub fn is_sparing(&self, frame: &Frame, volume: &Volume, part: Part) -> bool {
        let count = self.picture_counts.peek(cache::key(Identity(volume)));
        let pictures = count.map_or(0, |count| count.load(Ordering::Relaxed));
        frame.one_off && pictures < ONE_OFF_PICTURES && !crop::repays_packing(frame, part)
    }

    pub fn shown_part(
        &mut self,
        volume: &Volume,
        coding: &Coding,
        hidden_through: u16,
    ) -> Result<Part, RenderError> {
        let key = cache::key((Identity(volume), coding, hidden_through));
        let make = || Ok(crop::shown_part(volume, coding, hidden_through));
        Ok(*self.shown_parts.get(key, 1, cache::owner(volume.voxels()), make)?)
    }

    pub fn label_colours(&mut self, colours: &[[f32; 4]]) -> Result<Arc<TextureView>, RenderError> {
        let words: &[[u32; 4]] = bytemuck::cast_slice(colours);
        self.label_colours
            .get(cache::key(words), 1, None, || Ok(texture::table(&self.gpu, words.len(), words)?))
    }

    pub fn label_extent(
        &mut self,
        name: &str,
        volume: &Volume,
        masks: &Masks,
    ) -> Result<Option<Part>, RenderError> {
        let key = cache::key((Identity(volume), masks));
        let owner = cache::owner(volume.voxels());
        Ok(*self.label_extents.get(key, 1, owner, || voxels::survey(name, volume, masks))?)
    }

    pub fn noise(&mut self, volume: &Volume) -> Result<f32, RenderError> {
        let key = cache::key(Identity(volume));
        let owner = cache::owner(volume.voxels());
        Ok(*self.noises.get(key, 1, owner, || Ok(estimates::noise_gradient(volume)))?)
    }
}

/// The code or weight at which a slot's surface lies.
pub fn level(slot: &Slot) -> f32 {
    match (&slot.role, slot.field.as_ref().map(|field| &field.texels)) {
        (Role::Isosurface(surface), Some(Texels::Scalar(coding, _))) => {
            let code = (surface.level as f32 - coding.rest().intercept) / coding.rest().slope;
            code - JUST_UNDER
        }
        _ => LABEL_THRESHOLD,
    }
}
