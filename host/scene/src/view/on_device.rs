//! Drafts that stay on the adapter, for a window that is painted by the same device.

use voxfuse_gpu::Gpu;
use voxfuse_gpu::wgpu::TextureView;
use voxfuse_render::Frame;

use crate::document::Stage;
use crate::{Evaluation, Result};

impl Evaluation<'_> {
    /// As [`Evaluation::cast`], into a texture of `device`. None where the processor has a part in
    /// the picture, or the rays are cast on another device.
    #[doc(hidden)]
    pub fn cast_on(&self, device: &Gpu, frame: &Frame) -> Result<Option<TextureView>> {
        if self.shown().iter().any(|item| item.at_stage(Stage::Image).is_some()) {
            return Ok(None);
        }
        self.pipeline.with_renderer(|renderer| renderer.render_on(device, frame, self.progress))
    }
}
