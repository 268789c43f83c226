//! Draws a tile in pieces that are each far too short for a GPU's watchdog.
//!
//! What a ray costs differs ten-thousandfold between adapters, tables and plugins, so it is
//! measured. Earlier pieces are a poor guide, since a corner of background costs nothing. A *probe*
//! therefore casts a sparse grid of the tile's rays first, and its time limits the pieces; one that
//! is slow all the same makes the next smaller. Work that was quick the last time needs no probe,
//! so a fast GPU draws each frame of a turning camera at once.
//!
//! A piece is drawn into small targets and copied to its place. The shader is told only its corner,
//! so every ray is the same as in the whole tile, and the picture does not depend on the clock.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use voxfuse_gpu::Gpu;
use voxfuse_gpu::work::Pace;
use voxfuse_volume::Progress;

use crate::RenderError;
use crate::pass::Rect;
use crate::targets::{TargetPool, Targets, Use};

/// Pixels from one ray of a probe to the next.
const PROBE_STRIDE: u32 = 16;
/// Fewer rays than this leave a GPU so idle that they take no less time.
const LEAST_PIECE: usize = 32 * 32;
const MAX_REMEMBERED: usize = 1024;

/// Which of a tile's rays the pixels of some targets stand for.
#[derive(Clone, Copy, Debug)]
pub struct RayGrid {
    pub corner: [u32; 2],
    pub stride: u32,
}

impl RayGrid {
    pub const WHOLE_TILE: Self = Self { corner: [0; 2], stride: 1 };
}

/// One draw of a tile, which can be made for any part of it.
pub struct Draw<'a> {
    /// A key made of what the draw's cost depends on, apart from the camera and the cuts.
    pub workload: u64,
    /// Submits the draw of some rays into some targets.
    pub submit: &'a dyn Fn(RayGrid, &Targets) -> Result<(), RenderError>,
    pub progress: &'a Progress,
}

pub struct Pacer {
    gpu: Gpu,
    /// The limit on a piece that dropped draws have set.
    most_rays: usize,
    /// The most rays in one piece since the last drop.
    largest_piece: usize,
    quick_workloads: HashSet<u64>,
}

impl Pacer {
    pub fn new(gpu: Gpu) -> Self {
        Self { gpu, most_rays: usize::MAX, largest_piece: 0, quick_workloads: HashSet::new() }
    }

    /// A dropped draw may have been too long, so those that follow are shorter.
    pub fn note_drop(&mut self) {
        // It is none if a mesh was dropped before any ray was cast.
        if self.largest_piece > 0 {
            self.most_rays = std::mem::take(&mut self.largest_piece) / Pace::RETREAT;
        }
        self.quick_workloads.clear();
    }

    /// Lifts the limit that drops have set, so that a stray one does not slow every later picture.
    pub fn forget_drops(&mut self) {
        self.most_rays = usize::MAX;
        self.largest_piece = 0;
    }

    /// Fills `tile` with all of its rays.
    pub fn draw(
        &mut self,
        draw: &Draw,
        tile: &Targets,
        pool: &mut TargetPool,
    ) -> Result<(), RenderError> {
        let whole = Rect::whole(tile.size());
        // Uploads are not to count as the draw's time.
        self.gpu.scoped(|| self.gpu.queue().submit([]))?;
        self.gpu.wait()?;
        let was_quick = self.quick_workloads.remove(&draw.workload);
        let mut pace = if was_quick || whole.area() <= LEAST_PIECE {
            self.pace(whole.area(), Duration::ZERO)
        } else {
            self.probe(draw, whole, pool)?
        };
        let mut total = Duration::ZERO;
        let mut waiting = vec![whole];
        while let Some(piece) = waiting.pop() {
            if piece.area() > pace.size() {
                waiting.extend(piece.halves());
                continue;
            }
            let grid = RayGrid { corner: piece.corner, stride: 1 };
            let elapsed = if piece.size == whole.size {
                self.timed(draw, grid, tile)?
            } else {
                let targets = pool.get(piece.size, Use::Piece)?;
                targets.erase_stamps(&self.gpu)?;
                let elapsed = self.timed(draw, grid, &targets)?;
                targets.copy_into(&self.gpu, tile, piece.corner)?;
                elapsed
            };
            pace.record(piece.area(), elapsed);
            self.largest_piece = self.largest_piece.max(piece.area());
            total += elapsed;
        }
        if total <= Pace::TARGET {
            self.remember_as_quick(draw.workload);
        }
        Ok(())
    }

    fn probe(&self, draw: &Draw, whole: Rect, pool: &mut TargetPool) -> Result<Pace, RenderError> {
        let grid = RayGrid { corner: [0; 2], stride: PROBE_STRIDE };
        let sparse = Rect::whole(whole.size.map(|side| side.div_ceil(PROBE_STRIDE)));
        let targets = pool.get(sparse.size, Use::Piece)?;
        let first = self.timed(draw, grid, &targets)?;
        let pace = self.pace(sparse.area(), first);
        if pace.size() >= whole.area() {
            return Ok(pace);
        }
        // Some drivers compile a shader only when it is first drawn with.
        let second = self.timed(draw, grid, &targets)?;
        Ok(self.pace(sparse.area(), first.min(second)))
    }

    fn pace(&self, rays: usize, elapsed: Duration) -> Pace {
        Pace::measured(LEAST_PIECE, self.most_rays, rays, elapsed)
    }

    fn timed(&self, draw: &Draw, grid: RayGrid, into: &Targets) -> Result<Duration, RenderError> {
        draw.progress.check()?;
        let start = Instant::now();
        (draw.submit)(grid, into)?;
        self.gpu.wait()?;
        Ok(start.elapsed())
    }

    fn remember_as_quick(&mut self, workload: u64) {
        if self.quick_workloads.len() == MAX_REMEMBERED {
            self.quick_workloads.clear();
        }
        self.quick_workloads.insert(workload);
    }
}
