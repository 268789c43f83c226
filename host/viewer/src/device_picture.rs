//! Pictures that are drawn on the window's own device, and never pass through the processor.
//!
//! While a GPU paints the window, the window offers its device here. A view paints a
//! [`DevicePicture`] as one of egui's callbacks, in whose place the GPU's painter puts the texture.

use std::sync::Arc;

use eframe::egui::{Context, Id, PaintCallback, Painter, Rect};
use voxfuse_gpu::Gpu;
use voxfuse_gpu::wgpu::TextureView;

#[derive(Clone, PartialEq)]
pub struct DevicePicture(pub TextureView);

impl DevicePicture {
    pub fn size(&self) -> [usize; 2] {
        let texture = self.0.texture();
        [texture.width(), texture.height()].map(|side| side as usize)
    }

    pub fn paint(&self, painter: &Painter, rect: Rect) {
        painter.add(PaintCallback { rect, callback: Arc::new(self.clone()) });
    }

    /// The picture that `callback` stands for.
    pub fn painted_by(callback: &PaintCallback) -> Option<&Self> {
        callback.callback.downcast_ref()
    }
}

/// Says which device paints the window, if any does.
pub fn offer_device(context: &Context, device: Option<Gpu>) {
    context.data_mut(|data| data.insert_temp(Id::NULL, device));
}

/// The device that paints the window, if any does.
pub fn windows_device(context: &Context) -> Option<Gpu> {
    context.data(|data| data.get_temp::<Option<Gpu>>(Id::NULL)).flatten()
}
