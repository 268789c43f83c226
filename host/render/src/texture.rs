//! Small helpers over wgpu's textures.

use voxfuse_gpu::{Gpu, GpuError};
use wgpu::{TextureDimension, TextureFormat, TextureUsages, TextureView};

/// The format of a depth attachment that is written from memory, and says which pixels to draw.
pub const MASK: TextureFormat = TextureFormat::Depth16Unorm;

fn extent([width, height, depth_or_array_layers]: [u32; 3]) -> wgpu::Extent3d {
    wgpu::Extent3d { width, height, depth_or_array_layers }
}

fn create(
    gpu: &Gpu,
    size: [u32; 3],
    dimension: TextureDimension,
    format: TextureFormat,
    usage: TextureUsages,
) -> Result<TextureView, GpuError> {
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: extent(size),
        mip_level_count: 1,
        sample_count: 1,
        dimension,
        format,
        usage: usage | TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    };
    gpu.scoped(|| gpu.device().create_texture(&descriptor).create_view(&Default::default()))
}

/// The usage of a texture that is filled by the host and loaded from by the ray caster.
fn loaded(gpu: &Gpu, format: TextureFormat) -> TextureUsages {
    let mut usage = TextureUsages::COPY_DST;
    usage.set(
        TextureUsages::STORAGE_BINDING,
        gpu.storage_textures() > 0 && format != TextureFormat::R16Unorm,
    );
    usage
}

/// A 3D texture to [`write`] into.
pub fn solid(gpu: &Gpu, size: [usize; 3], format: TextureFormat) -> Result<TextureView, GpuError> {
    create(gpu, size.map(|side| side as u32), TextureDimension::D3, format, loaded(gpu, format))
}

/// A table of two or four words an entry, in rows of `width`.
pub fn table<const WORDS: usize>(
    gpu: &Gpu,
    width: usize,
    entries: &[[u32; WORDS]],
) -> Result<TextureView, GpuError> {
    let size = [width as u32, (entries.len() / width) as u32, 1];
    let format = if WORDS == 2 { TextureFormat::Rg32Uint } else { TextureFormat::Rgba32Uint };
    let view = create(gpu, size, TextureDimension::D2, format, loaded(gpu, format))?;
    write(gpu, &view, 0, bytemuck::cast_slice(entries))?;
    Ok(view)
}

/// A 2D texture to draw into.
pub fn target(
    gpu: &Gpu,
    [width, height]: [u32; 2],
    format: TextureFormat,
) -> Result<TextureView, GpuError> {
    let copies = match format {
        MASK => TextureUsages::COPY_DST,
        _ if format.is_depth_stencil_format() => TextureUsages::empty(),
        _ => TextureUsages::COPY_SRC | TextureUsages::COPY_DST,
    };
    let usage = TextureUsages::RENDER_ATTACHMENT | copies;
    create(gpu, [width, height, 1], TextureDimension::D2, format, usage)
}

/// The bytes in one row, without padding.
pub fn row_bytes(view: &TextureView) -> u32 {
    view.texture().width() * view.texture().format().block_copy_size(None).unwrap_or(1)
}

/// Writes whole planes, from `first_plane` on.
pub fn write(
    gpu: &Gpu,
    view: &TextureView,
    first_plane: usize,
    bytes: &[u8],
) -> Result<(), GpuError> {
    let texture = view.texture();
    let row = row_bytes(view);
    let planes = bytes.len() / (row as usize * texture.height() as usize);
    let origin = wgpu::Origin3d { x: 0, y: 0, z: first_plane as u32 };
    let layout = wgpu::TexelCopyBufferLayout {
        offset: 0,
        bytes_per_row: Some(row),
        rows_per_image: Some(texture.height()),
    };
    let size = extent([texture.width(), texture.height(), planes as u32]);
    let place = wgpu::TexelCopyTextureInfo { origin, ..texture.as_image_copy() };
    gpu.scoped(|| gpu.queue().write_texture(place, bytes, layout, size))
}
