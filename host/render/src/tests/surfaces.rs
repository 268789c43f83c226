use std::sync::Arc;

use voxfuse_volume::Mesh;

use super::*;

#[test]
fn an_isosurface_is_found_between_steps_and_lit_by_its_normal() {
    let mut frame = frame(vec![isosurface(ball(DVec3::ZERO, 20.0), 5.0, rgba(WHITE, 1.0))]);
    let lighting = Lighting { specular: 0.0, fill: 0.1, ..Lighting::default() };
    frame.step_mm = Some(2.0);
    frame.lighting = Some(lighting);
    let picture = draw(&frame);
    for (x, z) in [(0.5, 0.5), (7.5, -3.5), (-9.5, 8.5), (2.5, 12.5)] {
        let point = DVec3::new(x, (225.0_f64 - x * x - z * z).sqrt(), z);
        let at = index_of(&frame, point);
        assert!((f64::from(picture.depth[at]) + point.y).abs() < 0.06, "{}", picture.depth[at]);
        let key = (point / 15.0).dot(lighting.towards_key(&frame.camera)).max(0.0) as f32;
        let grey =
            lighting.ambient + lighting.diffuse * key + lighting.fill * point.y as f32 / 15.0;
        assert_pixel(picture.pixels[at], [grey, grey, grey, 1.0], 1.5);
    }
}

#[test]
fn surfaces_that_cross_are_ordered_within_a_step() {
    let plane =
        |sign: f64, colour| isosurface(cube(|p| sign * 0.05 * p.x - p.y), 0.0, rgba(colour, 1.0));
    let mut frame = frame(vec![plane(1.0, RED), plane(-1.0, BLUE)]);
    frame.step_mm = Some(2.0);
    for z in -5..5 {
        assert_pixel(pixel_at(&frame, 2.0, z.into()), rgba(RED, 1.0), 0.0);
        assert_pixel(pixel_at(&frame, -2.0, z.into()), rgba(BLUE, 1.0), 0.0);
    }
}

/// One smoothed mask for each label, as the method is published, with thin voxels kept whole.
fn masks(ids: &Volume, count: usize) -> Vec<Vec<f64>> {
    let around = |n: usize, reach: isize| {
        let side = 2 * reach + 1;
        (0..side.pow(3)).map(move |tap| {
            let offset = [tap % side, tap / side % side, tap / side / side].map(|o| o - reach);
            let at = [0, 1, 2]
                .map(|a| ((n / 40_usize.pow(a as u32) % 40) as isize + offset[a]).clamp(0, 39));
            (
                (at[0] + 40 * at[1] + 1600 * at[2]) as usize,
                offset.iter().map(|o| o * o).sum::<isize>(),
            )
        })
    };
    let ids = ids.to_f32();
    let mut masks = vec![vec![0.0; ids.len()]; count + 1];
    let gaussian = |(_, squared): (usize, isize)| (-0.5 * squared as f64).exp();
    let total: f64 = around(0, 2).map(gaussian).sum();
    for (n, _) in ids.iter().enumerate() {
        around(n, 2).for_each(|tap| masks[ids[tap.0] as usize][n] += gaussian(tap) / total);
    }
    let is_thin =
        |&n: &usize| ids[n] > 0.0 && around(n, 1).all(|(m, _)| masks[ids[n] as usize][m] < 0.5);
    for n in (0..ids.len()).filter(is_thin).collect::<Vec<_>>() {
        (0..=count).for_each(|id| masks[id][n] = f64::from(id == ids[n] as usize));
    }
    masks
}

#[test]
fn labels_match_one_mask_for_each_label() {
    let mut random = fastrand::Rng::with_seed(6);
    let seeds: Vec<_> =
        (0..7).map(|_| DVec3::from([(); 3].map(|()| random.f64() * 24.0 - 12.0))).collect();
    let ids = cube(|p| {
        let nearest =
            (0..7).min_by(|&a, &b| p.distance(seeds[a]).total_cmp(&p.distance(seeds[b]))).unwrap();
        let is_thread = p.x == 15.5 && p.y == 15.5 && p.z.abs() < 15.0;
        if is_thread {
            8.0
        } else {
            f64::from(p.distance(seeds[nearest]) < 7.0) * (nearest + 1) as f64
        }
    });
    let colours: Vec<_> = (1..=8).map(|id| [id as f32 * 30.0 / 255.0, 0.0, 0.0, 1.0]).collect();
    let mut frame = oblique(vec![labels(ids.clone(), &colours)]);
    frame.lighting = None;
    frame.step_mm = Some(0.1);
    let picture = draw(&frame);
    let masks = masks(&ids, 8);

    let strongest = |point: DVec3| {
        let index =
            Some(point + 19.5).filter(|i| i.min_element() >= 0.0 && i.max_element() < 39.0)?;
        let weight = |id: usize| {
            let corners = Bounds { min: index.floor(), max: index.floor() + 1.0 }.corners();
            let each = corners.map(|c| {
                (1.0 - (c - index).abs()).element_product()
                    * masks[id][(c.x + 40.0 * c.y + 1600.0 * c.z) as usize]
            });
            each.iter().sum::<f64>()
        };
        (1..=8)
            .map(|id| (id, weight(id)))
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|best| best.1 > 0.25)
    };
    let mut shown = [0; 9];
    let mut wrong = 0;
    for (n, (pixel, &found)) in (0..).zip(picture.pixels.iter().zip(&picture.depth)) {
        let at = [n % 96, n / 96].map(|n| f64::from(n) + 0.5);
        let mut depths = (-280..250).map(|tenth| f64::from(tenth) / 10.0);
        let direct =
            depths.find_map(|d| Some((strongest(frame.camera.point_at(frame.size, at, d))?.0, d)));
        let (id, depth) = direct.unwrap_or((0, f64::NAN));
        shown[id] += 1;
        wrong +=
            usize::from(usize::from(pixel[0]) != 30 * id || (f64::from(found) - depth).abs() > 0.2);
    }
    assert!(shown[8] > 40 && shown[0] < 6500, "{shown:?}");
    assert!(wrong <= 20, "{wrong} pixels differ");
}

#[test]
fn neighbours_leave_no_gap_and_a_thread_survives_inside_another_label() {
    let ids = cube(|p| match p {
        _ if p.abs().max_element() > 12.0 => 0.0,
        _ if p.x == 5.5 && p.y == 0.5 => 2.0,
        _ => 1.0 + 2.0 * f64::from(p.x > 0.0),
    });
    let frame = frame(vec![labels(ids, &[rgba(RED, 1.0), rgba(GREEN, 1.0), rgba(BLUE, 0.5)])]);
    assert_pixel(pixel_at(&frame, -0.5, 0.0), rgba(RED, 1.0), 0.0);
    assert_pixel(pixel_at(&frame, 0.5, 0.0), rgba(BLUE, 0.5), 1.0);
    assert_pixel(pixel_at(&frame, 5.5, 0.0), [0.0, 0.5, 0.5, 1.0], 1.0);
}

#[test]
fn memory_does_not_grow_with_the_number_of_labels() {
    let bytes = |count: usize| {
        let ids = cube(|p| {
            ((p.x + 20.0) as usize * 40 + (p.z + 20.0) as usize) as f64 % count as f64 + 1.0
        });
        let mut renderer = renderer(|_| {});
        renderer
            .render(&frame(vec![labels(ids, &vec![[1.0; 4]; count])]), &Progress::default())
            .unwrap();
        renderer.voxel_bytes()
    };
    assert_eq!(bytes(2), bytes(1000));
}

/// A square across the view, 20 mm wide.
pub(super) fn square(y: f32, colour: [f32; 4]) -> Object {
    let positions =
        [[-10.0, y, -10.0], [10.0, y, -10.0], [10.0, y, 10.0], [-10.0, y, 10.0]].to_vec();
    let mesh = Mesh { positions, triangles: vec![[0, 1, 2], [0, 2, 3]], ..Mesh::default() };
    Object::new("square", Content::Geometry(Geometry::new(Arc::new(mesh), colour)))
}

#[test]
fn surfaces_and_meshes_sit_at_their_depth_in_a_volume() {
    let fog = volume(cube(|_| 0.0), uniform(RED, 0.03));
    let before = slab(0.03, 12.7);
    let ids = cube(|p| f64::from(p.y < 7.0 && p.x.abs() < 10.0));
    for (object, levels) in [
        (square(7.3, rgba(BLUE, 1.0)), 1.0),
        (isosurface(cube(|p| -p.y), -7.3, rgba(BLUE, 1.0)), 3.0),
        (labels(ids, &[rgba(BLUE, 1.0)]), 4.0),
    ] {
        assert_pixel(
            pixel_at(&frame(vec![object, fog.clone()]), 2.0, 2.0),
            [before, 0.0, 1.0 - before, 1.0],
            levels,
        );
    }
}

#[test]
fn translucent_meshes_are_met_in_order_and_can_be_cut() {
    let objects = vec![
        square(-9.0, rgba(BLUE, 1.0)),
        square(5.0, rgba(RED, 0.5)),
        square(0.0, rgba(GREEN, 0.5)),
    ];
    let mut frame = frame(objects);
    frame.cuts = vec![Cut::Corner { point: DVec3::Y, towards: DVec3::ONE }];
    assert_pixel(pixel_at(&frame, -4.0, 4.0), [0.5, 0.25, 0.25, 1.0], 1.0);
    assert_pixel(pixel_at(&frame, 4.0, 4.0), [0.0, 0.5, 0.5, 1.0], 1.0);
    assert_eq!(pixel_at(&frame, 14.0, 4.0), [0; 4]);
}

#[test]
fn points_land_where_the_camera_projects_them() {
    let positions = vec![[9.0, 14.0, 6.0], [-12.0, -3.0, -8.0]];
    let colours = vec![[255, 0, 0, 255], [0, 255, 0, 255]];
    let cloud = Mesh { positions: positions.clone(), colours, ..Mesh::default() };
    let mut frame =
        oblique(vec![Object::new("", Content::Geometry(Geometry::new(Arc::new(cloud), [1.0; 4])))]);
    frame.lighting = None;
    let picture = draw_with(&frame, |options| options.tile_side = Some(37));
    for (position, colour) in positions.into_iter().zip([RED, GREEN]) {
        let point = glam::Vec3::from(position).as_dvec3();
        assert_pixel(picture.pixels[index_of(&frame, point)], rgba(colour, 1.0), 0.0);
        let depth = frame.camera.project(frame.size, point).unwrap().1;
        assert!((f64::from(picture.depth[index_of(&frame, point)]) - depth).abs() < 0.2);
    }
    assert!(picture.depth.iter().filter(|depth| depth.is_finite()).count() < 12);
}
