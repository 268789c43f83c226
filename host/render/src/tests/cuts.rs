use super::*;

fn fog(colour: [f32; 3]) -> Object {
    volume(cube(|p| p.x), uniform(colour, 0.03))
}

#[test]
fn cuts_leave_exactly_the_length_that_they_keep() {
    let crop = Bounds { min: DVec3::new(-5.0, -3.3, -50.0), max: DVec3::new(50.0, 7.0, 50.0) };
    let corner = |y, towards| Cut::Corner { point: DVec3::new(0.0, y, 0.0), towards };
    for (cuts, kept_right, kept_left) in [
        (vec![Cut::Plane { point: DVec3::Y * 2.3, normal: DVec3::Y * 4.0 }], 22.3, 22.3),
        (vec![Cut::Plane { point: DVec3::ZERO, normal: DVec3::new(1.0, 1.0, 0.0) }], 9.5, 30.5),
        (vec![Cut::Crop(crop)], 10.3, 0.0),
        (vec![corner(4.4, DVec3::ONE)], 24.4, 40.0),
        (vec![corner(4.4, DVec3::ONE), corner(-9.0, DVec3::new(0.0, -1.0, 1.0))], 13.4, 29.0),
    ] {
        let mut frame = frame(vec![fog(RED)]);
        frame.cuts = cuts;
        for (x, kept) in [(10.5, kept_right), (-10.5, kept_left)] {
            let opacity = f32::from(pixel_at(&frame, x, 10.5)[3]);
            assert!((opacity - 255.0 * slab(0.03, kept)).abs() <= 1.0, "{:?} at {x}", frame.cuts);
        }
    }
}

#[test]
fn a_cut_can_spare_some_objects() {
    let mut objects = vec![fog(RED), fog(BLUE)];
    objects[0].cuts = vec![Cut::Plane { point: DVec3::ZERO, normal: DVec3::X }];
    let frame = frame(objects);
    assert_pixel(pixel_at(&frame, 9.0, 0.0), rgba(BLUE, slab(0.03, 40.0)), 1.0);
    assert_pixel(pixel_at(&frame, -9.0, 0.0), [0.5, 0.0, 0.5, slab(0.03, 80.0)], 1.0);
}

#[test]
fn a_cut_face_is_lit_by_its_plane_however_rough_the_data() {
    let normal = DVec3::new(0.5, 1.0, 0.3).normalize();
    let rough = cube(|p| 10.0 + (p.x * 2.0).sin() * (p.z * 1.7).cos());
    let lighting = Lighting { ambient: 0.1, ..Lighting::default() };
    for object in
        [volume(rough.clone(), uniform(WHITE, 0.99)), isosurface(rough, 9.02, rgba(WHITE, 1.0))]
    {
        let mut frame = frame(vec![object]);
        frame.lighting = Some(lighting);
        frame.cuts = vec![Cut::Plane { point: DVec3::ZERO, normal }];
        let key = normal.dot(lighting.towards_key(&frame.camera)) as f32;
        let matte = lighting.ambient + lighting.diffuse * key + lighting.fill * normal.y as f32;
        let grey = 0.66 + 0.34 * matte;
        for x in -8..8 {
            assert_pixel(pixel_at(&frame, x.into(), 2.0), [grey, grey, grey, 1.0], 1.0);
        }
    }
}

#[test]
fn a_cut_face_can_show_a_slice_or_be_solid() {
    let with_face = |face| {
        let transfer = Transfer::from(uniform(RED, 0.03)).with_cut_face(face);
        let mut frame = frame(vec![volume(cube(|p| p.x), transfer)]);
        frame.cuts = vec![Cut::Corner { point: DVec3::ZERO, towards: DVec3::ONE }];
        frame
    };
    let slice = with_face(CutFace::Slice(Table::grey([0.0, 10.0])));
    assert_pixel(pixel_at(&slice, 7.5, 5.0), [0.75, 0.75, 0.75, 1.0], 1.0);
    assert_eq!(draw(&slice).depth[index_of(&slice, DVec3::splat(5.0))], 0.0);
    assert_pixel(pixel_at(&slice, 7.5, -5.0), rgba(RED, slab(0.03, 40.0)), 1.0);
    assert_pixel(pixel_at(&with_face(CutFace::Solid), 7.5, 5.0), rgba(RED, 1.0), 0.0);
}

#[test]
fn windows_show_only_their_layers() {
    let mut layers = vec![
        Layer::new("skin", ramp(0.0, 0.1, RED, 1.0)),
        Layer::new("brain", ramp(6.0, 6.1, GREEN, 1.0)),
    ];
    layers[1].visible = false;
    let ground = Object { name: "fog".into(), ..volume(cube(|_| 0.0), uniform(BLUE, 0.001)) };
    let mut frame = frame(vec![volume(ball(DVec3::ZERO, 19.0), Transfer::new(layers)), ground]);
    frame.windows = vec![
        Window::new(Region::Rectangle { min: [0.375, 0.375], max: [0.5, 0.5] }, ["brain"]),
        Window::new(Region::Ellipse { centre: [0.625, 0.5], radii: [0.05, 0.1] }, ["brain"]),
        Window::new(Region::Polygon(vec![[0.25, 0.625], [0.5, 0.625], [0.5, 0.875]]), ["fog"]),
    ];
    let picture = draw(&frame);
    let strongest = |x, y| (0..3).max_by_key(|&c| picture.pixels[picture.index(x, y)][c]).unwrap();
    let places = [(18, 18), (23, 23), (17, 18), (24, 23), (30, 27), (32, 27), (22, 32), (14, 36)];
    assert_eq!(places.map(|(x, y)| strongest(x, y)), [1, 1, 0, 0, 1, 0, 2, 0]);
}

#[test]
fn a_smooth_face_shows_how_much_of_each_pixel_a_sharp_edge_covers() {
    // The face is white where x is above a quarter of a pixel.
    let sharp = Table::new([0.249, 0.251], [[0.0, 0.0, 0.0, 1.0], [1.0; 4]]).unwrap();
    let transfer = Transfer::from(uniform(RED, 0.1)).with_cut_face(CutFace::Slice(sharp));
    let mut frame = frame(vec![volume(cube(|p| p.x), transfer)]);
    frame.cuts = vec![Cut::Plane { point: DVec3::ZERO, normal: DVec3::new(0.0, 1.0, 0.4) }];
    assert_pixel(pixel_at(&frame, 0.5, 0.0), [1.0; 4], 1.0);
    frame.smooth = true;
    for (x, covered) in [(-0.5, 0.0), (0.5, 0.75), (1.5, 1.0)] {
        assert_pixel(pixel_at(&frame, x, 0.0), [covered, covered, covered, 1.0], 1.0);
    }
}
