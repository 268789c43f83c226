use super::*;

#[test]
fn a_frame_that_cannot_be_drawn_says_why() {
    type Spoil = fn(&mut Frame);
    let faults: [(Spoil, &str); 12] = [
        (|f| f.size = [0, 4], "0×4"),
        (|f| f.step_mm = Some(0.0), "above zero"),
        (|f| f.step_mm = Some(1e-9), "million samples"),
        (|f| f.camera.up = f.camera.direction, "not along"),
        (|f| f.camera.lens = Lens::Perspective { fov_deg: 200.0, distance_mm: 1.0 }, "200°"),
        (|f| f.objects = vec![f.objects[0].clone(); 9], "at most 8"),
        (|f| f.cuts = vec![Cut::Plane { point: DVec3::ZERO, normal: DVec3::ZERO }], "not zero"),
        (|f| f.objects = vec![isosurface(cube(|p| p.x), 50.0, [1.0; 4])], "from -19.5 to 19.5"),
        (|f| f.objects = vec![labels(cube(|p| p.x), &[[1.0; 4]])], "whole numbers"),
        (
            |f| f.windows = vec![Window::new(Region::Polygon(vec![[0.0; 2]; 3]), ["bone"])],
            "are: volume",
        ),
        (|f| f.windows = vec![Window::new(Region::Polygon(vec![]), ["volume"])], "three corners"),
        (
            |f| (f.objects, f.projection) = (vec![], fusion::projection("state", "0.0")),
            "exactly one",
        ),
    ];
    for (spoil, words) in faults {
        let mut frame = frame(vec![volume(cube(|_| 0.0), uniform(RED, 0.1))]);
        spoil(&mut frame);
        let message = try_draw(&frame).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_table_refuses_what_is_not_a_table() {
    assert!(Table::new([0.0, 1.0], Vec::new()).is_err());
    assert!(Table::new([1.0, 0.0], [[0.0; 4]]).is_err());
    assert!(Table::new([0.0, 1.0], [[f32::NAN; 4]]).is_err());
    assert!(Table::with_gradient([0.0, 1.0], 1.0, 2, [[0.0; 4]; 3]).is_err());
}

#[test]
fn nothing_and_a_single_voxel_can_be_drawn() {
    assert_eq!(pixel_at(&frame(Vec::new()), 0.0, 0.0), [0; 4]);
    assert_eq!(pixel_at(&frame(vec![labels(cube(|_| 0.0), &[[1.0; 4]])]), 0.0, 0.0), [0; 4]);
    let one = Volume::new(Grid::centred([1; 3], [10.0; 3]).unwrap(), vec![3_u8]).unwrap();
    assert_pixel(
        pixel_at(&frame(vec![volume(one, uniform(RED, 0.1))]), 0.0, 0.0),
        rgba(RED, slab(0.1, 10.0)),
        1.0,
    );
}

#[test]
fn a_cancelled_frame_stops() {
    let progress = Progress::default();
    progress.cancel();
    let result = renderer(|_| {}).render(&oblique(one_of_each().remove(0).1), &progress);
    assert!(matches!(result, Err(RenderError::Cancelled(_))));
}

#[test]
fn a_lost_device_is_an_error() {
    let gpu = Gpu::open().unwrap();
    let frame = oblique(one_of_each().remove(0).1);
    let mut renderer = Renderer::new(gpu.clone());
    renderer.render(&frame, &Progress::default()).unwrap();
    gpu.device().destroy();
    let result = renderer.render(&frame, &Progress::default());
    assert!(matches!(result, Err(RenderError::Gpu(voxfuse_gpu::GpuError::Lost(_)))), "{result:?}");
}

#[test]
fn a_failed_allocation_is_an_error() {
    // 128 GiB, within the limit on a side.
    let result =
        crate::texture::solid(&Gpu::open().unwrap(), [2048; 3], wgpu::TextureFormat::Rgba32Uint);
    assert_eq!(result.unwrap_err(), voxfuse_gpu::GpuError::OutOfMemory);
}

#[test]
fn a_renderer_can_move_to_another_thread() {
    let mut renderer = renderer(|_| {});
    let frame = frame(Vec::new());
    std::thread::spawn(move || renderer.render(&frame, &Progress::default()).unwrap())
        .join()
        .unwrap();
}
