//! Pictures that stay on the adapter, against those that are read back.

use super::*;

/// Rows of 64 pixels need no padding in a buffer.
const SIZE: [u32; 2] = [64, 50];

fn read(gpu: &Gpu, picture: &wgpu::TextureView) -> Vec<u8> {
    let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
    let buffer = &gpu.zeroed_buffer(usage, 4 * (SIZE[0] * SIZE[1]) as usize).unwrap();
    let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(256), ..Default::default() };
    let texture = picture.texture();
    let place = wgpu::TexelCopyBufferInfo { buffer, layout };
    gpu.submit(|encoder| {
        encoder.copy_texture_to_buffer(texture.as_image_copy(), place, texture.size())
    })
    .unwrap();
    gpu.read(buffer, <[u8]>::to_vec).unwrap()
}

fn lumpy_frame() -> Frame {
    Frame { size: SIZE, background: [0.1, 0.2, 0.4, 1.0], ..oblique(one_of_each().remove(0).1) }
}

#[test]
fn they_have_the_same_pixels_in_any_tiles() {
    let text = "fn start() -> vec4f { return vec4f(); }
        fn accumulate(state: vec4f, tone: f32, depth: f32) -> vec4f { return max(state, vec4f(tone)); }
        fn finish(state: vec4f) -> f32 { return state.x; }";
    let function = PluginFunction::projection(&Code::new("test", text), Arguments::default());
    let mut projection = Projection::new(function.unwrap());
    projection.colours = Table::new([0.2, 0.9], [rgba(BLUE, 0.5), rgba(RED, 1.0)]).unwrap();
    let projected = Frame { projection: Some(projection), ..lumpy_frame() };
    let gpu = Gpu::shared().unwrap();
    let mut renderer = renderer(|options| options.tile_side = Some(40));
    for frame in [lumpy_frame(), projected] {
        let expected = draw(&frame);
        let texture = renderer.render_on(&gpu, &frame, &Progress::default()).unwrap().unwrap();
        let pixels = read(&gpu, &texture).as_chunks().0.to_vec();
        assert!(difference(&expected, &Picture { pixels, ..expected.clone() }).0 <= 1);
    }
}

#[test]
fn there_is_none_for_another_device_or_for_many_passes() {
    let mut renderer = renderer(|_| {});
    let mut has_one = |gpu: Gpu, frame: Frame| {
        renderer.render_on(&gpu, &frame, &Progress::default()).unwrap().is_some()
    };
    assert!(!has_one(Gpu::open().unwrap(), lumpy_frame()));
    assert!(!has_one(Gpu::shared().unwrap(), Frame { quality: Quality::High, ..lumpy_frame() }));
}
