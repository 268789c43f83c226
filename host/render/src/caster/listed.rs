//! Draws a tile as lists of pixels, which `adaptive` chooses.

use voxfuse_gpu::work;
use voxfuse_shaders::engine::Resource;

use super::{BoundBrick, Caster, Casting, Tile, compile};
use crate::adaptive::{self, Lattice, RayList, thin};
use crate::pacer::RayGrid;
use crate::pass::Rect;
use crate::pipeline::{self, Bound};
use crate::targets::{Canvas, Completion, Decoder, Use};
use crate::uniforms::{March, Turn};
use crate::{RenderError, cache};

impl Caster {
    /// Casts the pixels from `coarsest_level` up, and then what each level below needs.
    pub(super) fn attempt_adaptively(
        &mut self,
        casting: &Casting,
        rect: Rect,
        coarsest_level: u32,
        canvas: &mut Canvas,
    ) -> Result<Completion, RenderError> {
        let frame = casting.plan.frame;
        let wider = adaptive::with_margin(rect, coarsest_level, frame.size);
        let Some(tile) = self.prepare_tile(casting, wider, true)? else {
            return Ok(Completion::Dropped);
        };
        let mut brick = self.bind_brick(casting, &tile, &casting.bricks[0])?;
        brick.go_on_from(&*self.targets.get([1, 1], Use::Placeholder)?);
        let shown = tile.coverage.as_ref().map(|coverage| &coverage.shown[..]);
        let thin_depths = self.thin_depths(casting, wider)?;
        let mut lattice = Lattice::new(frame, wider, shown, thin_depths, casting.is_hazy);
        let most_rays = (self.store.tile_side() as usize).pow(2);
        for level in (0..=coarsest_level).rev() {
            let pixels = if level == coarsest_level {
                lattice.coarsest(level)
            } else {
                lattice.interpolate(level)
            };
            for list in RayList::of(&pixels, most_rays) {
                casting.progress.check()?;
                match self.cast_list(casting, &tile, &mut brick, &list, &mut lattice)? {
                    Completion::Complete => {}
                    Completion::Dropped => return Ok(Completion::Dropped),
                    // The margin is another tile's to draw.
                    Completion::CutShort(pixel) => {
                        return Ok(Completion::CutShort(rect.nearest(pixel)));
                    }
                }
            }
        }
        let width = rect.size[0] as usize;
        for y in 0..rect.size[1] {
            let first = [rect.corner[0], rect.corner[1] + y];
            canvas.rays[canvas.rect.index(first)..][..width]
                .copy_from_slice(lattice.row(first, width));
        }
        Ok(Completion::Complete)
    }

    fn cast_list(
        &mut self,
        casting: &Casting,
        tile: &Tile,
        brick: &mut BoundBrick,
        list: &RayList,
        lattice: &mut Lattice,
    ) -> Result<Completion, RenderError> {
        let gpu = &self.store.gpu.clone();
        let frame = casting.plan.frame;
        let targets = self.targets.get(list.size(), Use::List)?;
        brick.bindings.insert((Resource::ListedPixels, 0), Bound::Texture(list.upload(gpu)?));
        let turn = Turn::before_first(1, 1).next(work::stamp());
        let bound =
            brick.bound(gpu, tile, March::new(frame, casting.pass, turn, RayGrid::WHOLE_TILE))?;
        let key = cache::key(&tile.assembly.text);
        let pipeline = self.pipelines.get(key, 1, None, || Ok(compile(gpu, tile, &bound)?))?;
        pipeline::draw(gpu, &targets.cleared(), None, |pass| {
            let [width, height] = list.used_size();
            // See `cover` in `ray.wgsl`.
            pass.set_viewport(0.0, 0.0, 2.0 * width as f32, 2.0 * height as f32, 0.0, 1.0);
            pass.set_scissor_rect(0, 0, width, height);
            pipeline.bind(gpu, pass, &bound);
            pass.draw(0..3, 0..1);
        })?;
        let decoder = Decoder::new(frame, casting.pass, tile.rect);
        Ok(targets.read_list(gpu, list, turn.stamp as f32, &decoder, lattice)?)
    }

    /// For each pixel, the depth of the nearest thin structure that may show in it.
    fn thin_depths(&mut self, casting: &Casting, tile: Rect) -> Result<Vec<f32>, RenderError> {
        let plan = &casting.plan;
        let mut depths = vec![f32::INFINITY; tile.area()];
        for ((slot, field), &part) in plan.sampled().zip(&casting.bricks[0].parts) {
            let upload = self.store.upload(field, part, casting.progress)?;
            let blocks = &self.store.dense_map(plan.frame, slot, &upload)?.landmarks;
            thin::mark(plan.frame, tile, blocks, field.placement_of_blocks(part), &mut depths);
        }
        Ok(depths)
    }
}
