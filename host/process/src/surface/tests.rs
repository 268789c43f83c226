use std::collections::{BTreeMap, HashSet};
use std::f64::consts::PI;

use voxfuse_volume::{DAffine3, DMat3, DVec3, Grid, Mesh, Progress, Volume};

use super::geometry::position;
use super::*;

fn surface(volume: &Volume, level: f64, borders: Borders) -> Mesh {
    isosurface(volume, level, borders, &Progress::default()).unwrap()
}

/// Asserts that the triangles round every vertex close into one ring, and returns V − E + F.
#[track_caller]
fn assert_closed_manifold(mesh: &Mesh) -> isize {
    let mut rings = vec![BTreeMap::new(); mesh.positions.len()];
    for &[a, b, c] in &mesh.triangles {
        for (vertex, from, to) in [(a, b, c), (b, c, a), (c, a, b)] {
            assert!(rings[vertex as usize].insert(from, to).is_none(), "a side is used twice");
        }
    }
    for ring in rings {
        let start = *ring.keys().next().expect("every vertex is used");
        let round =
            std::iter::successors(Some(ring[&start]), |at| (*at != start).then(|| ring[at]));
        assert_eq!(round.count(), ring.len(), "two sheets meet at a vertex");
        assert!(ring.len() >= 3);
    }
    mesh.positions.len() as isize - mesh.triangles.len() as isize / 2
}

fn ball(grid: Grid, radius: f64) -> Volume {
    Volume::from_fn(grid, |_, mm| (radius - mm.distance(grid.centre())) as f32)
}

fn assert_sphere(mesh: &Mesh, radius: f64, tolerance: f64) {
    assert_eq!(assert_closed_manifold(mesh), 2);
    let measures = measure(mesh);
    let area = measures.area_mm2 / (4.0 * PI * radius.powi(2));
    let volume = measures.volume_mm3.unwrap() / (4.0 / 3.0 * PI * radius.powi(3));
    assert!((area - 1.0).abs() < tolerance && (volume - 1.0).abs() < tolerance, "{area} {volume}");
}

#[test]
fn a_sphere_is_watertight_true_and_outward_on_any_grid() {
    let sheared = DMat3::from_cols_array(&[0.6, 0.1, 0.0, 0.0, 1.0, 0.2, 0.0, 0.0, 1.3]);
    for axes in [DMat3::IDENTITY, sheared, sheared * DMat3::from_diagonal([1.0, -1.0, 1.0].into())]
    {
        let affine = DAffine3::from_mat3_translation(axes, [-250.0, 30.0, 1100.0].into());
        let grid = Grid::new([70, 44, 40], affine).unwrap();
        let mesh = surface(&ball(grid, 17.0), 0.0, Borders::Closed);
        assert_sphere(&mesh, 17.0, 0.01);
        for (vertex, normal) in (0..).zip(vertex_normals(&mesh)) {
            let radial = position(&mesh, vertex) - grid.centre();
            assert!((radial.length() - 17.0).abs() < 0.03);
            assert!(radial.normalize().dot(normal.map(f64::from).into()) > 0.9);
        }
    }
}

#[test]
fn noise_with_ties_and_gaps_gives_a_closed_manifold_with_distinct_vertices() {
    let mut random = fastrand::Rng::with_seed(2);
    for width in [1, 2, 30, 61, 62, 63, 64, 65, 126, 128] {
        let grid = Grid::with_spacing([width, 13, random.usize(1..14)], [0.5, 1.0, 2.0]).unwrap();
        let choices = [0.0, 0.0, 1.0, 2.0, 2.0, f32::NAN];
        let values: Vec<_> = (0..grid.voxel_count()).map(|_| choices[random.usize(..6)]).collect();
        let volume = Volume::new(grid, values).unwrap();
        let mut mesh = surface(&volume, 1.0, Borders::Closed);
        let euler = assert_closed_manifold(&mesh);
        let places: HashSet<_> =
            mesh.positions.iter().map(|place| place.map(f32::to_bits)).collect();
        assert_eq!(places.len(), mesh.positions.len());
        assert!(measure(&mesh).volume_mm3.unwrap() > 0.0);
        decimate(&mut mesh, 0, &Progress::default()).unwrap();
        assert_eq!(assert_closed_manifold(&mesh), euler);
    }
}

#[test]
fn borders_are_capped_at_the_field_of_view_or_left_open() {
    for width in [9, 64, 65] {
        let grid = Grid::with_spacing([width, 6, 8], [1.0; 3]).unwrap();
        let ramp = Volume::from_fn(grid, |_, mm| mm.z as f32);
        let open = measure(&surface(&ramp, 2.25, Borders::Open));
        assert_eq!((open.area_mm2, open.volume_mm3), ((width - 1) as f64 * 5.0, None));
        let closed = surface(&ramp, 2.25, Borders::Closed);
        let bounds = voxfuse_volume::Bounds::around(
            (0..closed.positions.len() as u32).map(|n| position(&closed, n)),
        );
        assert_eq!((bounds.min, bounds.max), (DVec3::new(-0.5, -0.5, 2.25), grid.bounds().max));
    }
}

#[test]
fn a_value_outside_the_data_is_named_with_the_range() {
    let ramp = Volume::from_fn(Grid::with_spacing([4; 3], [1.0; 3]).unwrap(), |_, mm| mm.x as f32);
    for level in [-1.0, 0.0, 3.5, f64::NAN] {
        let error = isosurface(&ramp, level, Borders::Closed, &Progress::default()).unwrap_err();
        assert!(error.to_string().ends_with("outside the data, whose values run from 0 to 3"));
    }
    assert!(point_cloud(&ramp, 4.0..=f64::INFINITY).unwrap_err().to_string().contains("0 to 3"));
}

#[test]
fn a_label_smooths_to_its_true_area_without_shrinking_and_a_thread_survives() {
    let grid = Grid::centred([41; 3], [1.0; 3]).unwrap();
    let volume = Volume::from_fn(grid, |[i, j, _], mm| match (i, j) {
        (1, 1) => 2035.0,
        _ => 17.0 * f32::from(mm.length() < 15.1),
    });
    let labels = LabelSurfaces::new(&volume).unwrap();
    let progress = Progress::default();
    assert_eq!(labels.ids(), [17, 2035]);
    let [mut sphere, mut thread] =
        [17, 2035].map(|id| labels.surface(id, Borders::Closed, &progress).unwrap());
    assert!(measure(&sphere).area_mm2 > 1.05 * 4.0 * PI * 15.1 * 15.1);
    smooth(&mut sphere, 20, 0.5, &progress).unwrap();
    assert_sphere(&sphere, 15.1, 0.015);
    smooth(&mut thread, 20, 0.25, &progress).unwrap();
    assert!(measure(&thread).volume_mm3.unwrap() > 4.0);
    assert_eq!(labels.surface(3, Borders::Closed, &progress), Err(SurfaceError::NoSuchLabel(3)));
    assert!(matches!(LabelSurfaces::new(&ball(grid, 9.0)), Err(SurfaceError::NotLabels(_))));
}

#[test]
fn a_tenth_of_the_triangles_still_make_the_sphere() {
    let grid = Grid::centred([50; 3], [1.0; 3]).unwrap();
    let mut mesh = surface(&ball(grid, 22.0), 0.0, Borders::Closed);
    let target = mesh.triangles.len() / 10;
    decimate(&mut mesh, target, &Progress::default()).unwrap();
    assert!((target - 1..=target).contains(&mesh.triangles.len()));
    assert_sphere(&mesh, 22.0, 0.01);
    assert!(mesh.positions.iter().all(|&at| (glam::Vec3::from(at).length() - 22.0).abs() < 0.15));
}

#[test]
fn strays_leave_meshes_and_clouds_and_a_ghost_slice_goes_by_density() {
    let grid = Grid::centred([41; 3], [1.0; 3]).unwrap();
    let volume = Volume::from_fn(grid, |[_, _, k], mm| match k {
        1 => 7.0,
        _ => (12.0 - mm.length()).max(2.5 - mm.distance(DVec3::splat(16.0))) as f32,
    });
    let mut mesh = surface(&volume, 0.0, Borders::Closed);
    remove_stray_pieces(&mut mesh, Keep { largest: None, min_size: 200.0 }).unwrap();
    assert_eq!(assert_closed_manifold(&mesh), 4);

    let cloud = point_cloud(&volume, 0.0..=f64::INFINITY).unwrap();
    assert_eq!((cloud.positions[0], cloud.values[0]), ([-20.0, -20.0, -19.0], 7.0));
    let cleaned = |min_neighbours, keep| {
        let mut cloud = cloud.clone();
        let density = Density { radius_mm: 1.5, min_neighbours };
        remove_stray_points(&mut cloud, density, keep, &Progress::default()).unwrap();
        assert_eq!(cloud.values.len(), cloud.positions.len());
        let has = |place| cloud.positions.contains(&place);
        [has([0.0; 3]), has([16.0; 3]), has([0.0, 0.0, -19.0])]
    };
    assert_eq!(cleaned(9, Keep::default()), [true, true, false]);
    assert_eq!(cleaned(0, Keep { largest: None, min_size: 100.0 }), [true, false, true]);
    assert_eq!(cleaned(0, Keep { largest: Some(1), min_size: 0.0 }), [true, false, false]);
}

/// 10 less the distance from the middle, times `factor`, plus `offset`, in double precision.
fn cone(factor: f64, offset: f64) -> Volume {
    let grid = Grid::centred([14; 3], [1.0; 3]).unwrap();
    let heights = Volume::from_fn(grid, |_, mm| 10.0 - mm.length() as f32);
    let values =
        heights.to_f32().iter().map(|&v| f64::from(v) * factor + offset).collect::<Vec<_>>();
    Volume::new(grid, values).unwrap()
}

#[test]
fn the_size_of_the_values_does_not_move_the_surface() {
    for (factor, offset) in [(1.0, 0.0), (1e100, 0.0), (1e-100, 0.0), (1e307, 0.0), (1.0, 1e12)] {
        let mesh = surface(&cone(factor, offset), 5.0 * factor + offset, Borders::Closed);
        let radii = (0..mesh.positions.len() as u32).map(|vertex| position(&mesh, vertex).length());
        let worst = radii.map(|radius| (radius - 5.0).abs()).fold(0.0, f64::max);
        assert!(worst < 0.03 && assert_closed_manifold(&mesh) == 2, "{factor} {offset}: {worst}");
    }
    let line = Grid::centred([2, 1, 1], [1.0; 3]).unwrap();
    let extremes = Volume::new(line, vec![f32::MIN, f32::MAX]).unwrap();
    let mesh = surface(&extremes, 0.0, Borders::Closed);
    assert_eq!(mesh.positions.iter().map(|position| position[0]).reduce(f32::min), Some(0.0));
}

#[test]
fn an_error_names_values_that_the_volume_holds() {
    let line = Grid::centred([2, 1, 1], [1.0; 3]).unwrap();
    let huge = Volume::new(line, vec![1e100, 3e100]).unwrap();
    let error = isosurface(&huge, 5e100, Borders::Closed, &Progress::default()).unwrap_err();
    assert!(error.to_string().contains("5e100 is outside the data"), "{error}");
    assert!(error.to_string().ends_with("from 1e100 to 3e100"), "{error}");
    assert_eq!(point_cloud(&huge, 2e100..=4e100), Err(SurfaceError::ValueOutOfRange(3e100)));
    let ids = Volume::new(line, vec![614_454_277_u32, 614_454_278]).unwrap();
    assert_eq!(point_cloud(&ids, 614_454_278.0..=1e10).unwrap().positions, [[0.5, 0.0, 0.0]]);
}
