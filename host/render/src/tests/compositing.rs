use super::*;

#[test]
fn a_slab_matches_the_closed_form_at_any_step() {
    let colour = [0.9, 0.5, 0.2];
    for step in [0.1, 0.5, 1.7] {
        // The last two are opaque enough for the ray to stop early.
        for opacity in [0.002, 0.03, 0.1, 0.6] {
            let mut frame = frame(vec![volume(cube(|_| 7.0), uniform(colour, opacity))]);
            frame.step_mm = Some(step);
            let total = slab(opacity, 40.0);
            assert_pixel(pixel_at(&frame, 3.0, 3.0), rgba(colour, total), 1.0);
            frame.background = [0.0, 0.0, 1.0, 1.0];
            let over = [0.9 * total, 0.5 * total, 0.2 * total + 1.0 - total, 1.0];
            assert_pixel(pixel_at(&frame, 3.0, 3.0), over, 1.0);
        }
    }
}

#[test]
fn a_colour_slab_matches_the_closed_form() {
    let grid = Grid::centred([4, 10, 4], [5.0, 2.0, 5.0]).unwrap();
    let voxels = [255_u8, 102, 0, 13].repeat(grid.voxel_count());
    let colours = Volume::with_channels(grid, voxels, voxfuse_volume::Channels::Rgba).unwrap();
    let frame = frame(vec![volume(colours, Transfer::default())]);
    assert_pixel(pixel_at(&frame, 0.0, 0.0), [1.0, 0.4, 0.0, slab(13.0 / 255.0, 20.0)], 1.0);
}

#[test]
fn a_millimetre_has_its_tables_opacity_at_any_step() {
    let sheet = Volume::from_fn(Grid::centred([2; 3], [10.0, 0.5, 10.0]).unwrap(), |_, _| 0.0);
    for opacity in [0.02, 0.15, 0.29, 0.3, 0.5, 0.64, 0.66, 0.85, 0.97, 1.0] {
        let mut frame = frame(vec![volume(sheet.clone(), uniform(RED, opacity))]);
        for (step, pre_integrate) in [(1.0, false), (0.1, false), (1.0, true)] {
            frame.step_mm = Some(step);
            frame.shortcuts.pre_integrate = pre_integrate;
            assert_pixel(pixel_at(&frame, 0.0, 0.0), rgba(RED, opacity), 0.8);
        }
    }
}

#[test]
fn a_band_thinner_than_the_step_is_met_by_every_ray() {
    // A triangle 0.2 mm wide; the mean of −ln(1 − α) over it gives the closed form.
    let band = Table::new([-0.1, 0.1], [rgba(RED, 0.0), rgba(RED, 0.9), rgba(RED, 0.0)]).unwrap();
    let mut frame = frame(vec![volume(cube(|p| p.y), band)]);
    frame.step_mm = Some(1.0);
    let expected = 1.0 - (-0.2 * (1.0 + 0.1 * 0.1_f32.ln() / 0.9)).exp();
    for x in -10..10 {
        assert_pixel(pixel_at(&frame, x.into(), 0.0), rgba(RED, expected), 1.5);
    }
}

#[test]
fn skipping_changes_nothing() {
    for (name, objects) in one_of_each() {
        let most = change_by_skipping(oblique(objects));
        assert!(most <= 1, "{name} differs by {most}");
    }
}

#[test]
fn the_short_cuts_stay_close_to_the_plain_rendering() {
    let mut frame = oblique(one_of_each().remove(0).1);
    let quick = draw(&frame);
    frame.shortcuts = Shortcuts::NONE;
    frame.step_mm = Some(0.15);
    let (_, mean) = difference(&quick, &draw(&frame));
    assert!(mean < 0.5, "{mean}");
}

#[test]
fn overlapping_volumes_mix_in_any_order() {
    let fine = Volume::from_fn(Grid::centred([80; 3], [0.5; 3]).unwrap(), |_, _| 1.0);
    let objects =
        vec![volume(cube(|_| 1.0), uniform(RED, 0.02)), volume(fine, uniform(BLUE, 0.02))];
    for objects in [objects.clone(), objects.into_iter().rev().collect()] {
        let frame = frame(objects);
        assert_eq!(frame.effective_step_mm(), 0.25);
        assert_pixel(pixel_at(&frame, 0.0, 0.0), [0.5, 0.0, 0.5, slab(0.02, 80.0)], 1.0);
    }
}

#[test]
fn layers_add_their_opacity_and_mix_their_colour() {
    let mut layers = vec![
        Layer::new("a", uniform(RED, 0.01)),
        Layer::new("b", uniform(BLUE, 0.03)),
        Layer::new("hidden", uniform(GREEN, 0.5)),
    ];
    layers[2].visible = false;
    let frame = frame(vec![volume(cube(|_| 0.0), Transfer::new(layers))]);
    assert_pixel(pixel_at(&frame, 0.0, 0.0), [0.25, 0.0, 0.75, slab(0.04, 40.0)], 1.0);
}

#[test]
fn nothing_is_interpolated_between_segments() {
    // Soft tissue at 30, filled with an offset MRI at 3500; bone would lie between.
    let filled = cube(|p| if p.length() < 12.0 { 3500.0 } else { 30.0 });
    let mut source = Source::new(filled, ramp(200.0, 500.0, RED, 0.9).into());
    let shows = |source: &Source, channel: usize| {
        let picture = draw(&oblique(vec![Object::new("", Content::Volume(source.clone()))]));
        picture.pixels.iter().filter(|p| p[channel] > p[1 - channel].saturating_add(1)).count()
    };
    assert!(shows(&source, 0) > 500);
    source.segments = vec![SegmentTransfer::new([3000.0, 4000.0], uniform(GREEN, 0.05).into())];
    assert_eq!(shows(&source, 0), 0);
    assert!(shows(&source, 1) > 500);
}

#[test]
fn missing_voxels_are_transparent_and_taint_no_neighbour() {
    let half = cube(|p| if p.y > 0.0 { f64::NAN } else { 5.0 + p.x.signum() });
    let table = Table::new([0.0, 4.0], [rgba(RED, 0.9), rgba(GREEN, 0.02)]).unwrap();
    assert_pixel(
        pixel_at(&frame(vec![volume(half, table)]), 5.0, 0.0),
        rgba(GREEN, slab(0.02, 20.0)),
        1.0,
    );
    assert_eq!(
        pixel_at(&frame(vec![volume(cube(|_| f64::NAN), uniform(RED, 1.0))]), 0.0, 0.0),
        [0; 4]
    );
}

#[test]
fn a_wild_outlier_does_not_take_all_the_codes() {
    let spiked = cube(|p| if p.x > 19.0 { -3e30 } else { 0.5 + p.z / 100.0 });
    let frame = frame(vec![volume(spiked, ramp(0.0, 1.0, WHITE, 0.04))]);
    assert_pixel(pixel_at(&frame, 0.0, 10.5), rgba(WHITE, slab(0.04 * 0.605, 40.0)), 1.0);
}

#[test]
fn ids_in_a_label_volume_are_never_interpolated() {
    let mut ids = cube(|p| if p.y > 0.0 { 2.0 } else { 0.0 });
    ids.meta_mut().is_labels = true;
    let table = Table::new([0.0, 2.0], [rgba(RED, 0.0), rgba(RED, 1.0), rgba(RED, 0.0)]).unwrap();
    assert_eq!(pixel_at(&frame(vec![volume(ids, table)]), 0.0, 0.0), [0; 4]);
}

#[test]
fn a_two_dimensional_table_reads_the_gradient_in_units_per_millimetre() {
    let grid = Grid::centred([20, 10, 20], [2.0, 4.0, 1.0]).unwrap();
    let sloping = Volume::from_fn(grid, |_, p| (3.0 * p.x + 4.0 * p.z) as f32);
    let table =
        Table::with_gradient([0.0, 1.0], 10.0, 1, [rgba(RED, 0.0), rgba(RED, 0.04)]).unwrap();
    assert_pixel(
        pixel_at(&frame(vec![volume(sloping, table)]), 0.0, 0.0),
        rgba(RED, slab(0.02, 40.0)),
        1.5,
    );
}
