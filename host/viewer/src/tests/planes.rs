//! Turning the crosshair, hanging tiles, aligning a scan and pinning a region.

use eframe::egui::{Color32, Key, Modifiers, PointerButton, Pos2, Vec2, vec2};
use voxfuse_api::document::{Pane, Plane, TileView};
use voxfuse_api::interactive::Sheet;
use voxfuse_api::{DVec3, Grid, Library, RenderFiles, Scene, ViewOptions, Volume};
use voxfuse_volume::Modality;

use super::desk::{Desk, SPOT, Scans};
use crate::session::navigation::tile_name;

/// Where on screen a tile has a point of its slice.
fn place_in(desk: &Desk, tile: &str, point: DVec3) -> Pos2 {
    let tile: TileView = tile.parse().unwrap();
    let session = desk.session();
    let rect = desk.rect(&format!("{} view", tile_name(&tile)));
    let vantage = session.navigation.vantage(tile.view, &session.survey().unwrap());
    let size = [rect.width() as usize, rect.height() as usize];
    let [x, y] = Sheet::of(tile.view, &session.workspace, &vantage, size).slices[0].pixel_of(point);
    rect.min + vec2(x as f32, y as f32)
}

fn pixel_in(desk: &Desk, tile: &str, point: DVec3) -> Color32 {
    let content: TileView = tile.parse().unwrap();
    let at = place_in(desk, tile, point) - desk.rect(&format!("{} view", tile_name(&content))).min;
    desk.viewer().views.picture_of(&content).unwrap()[(at.x as usize, at.y as usize)]
}

#[test]
fn a_handle_turns_the_other_planes_which_step_along_their_normals_and_reopen_so() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["mri.nii"]);
    desk.click(&["3D tile", "Close"]);
    let axial = desk.picture(Pane::Axial);
    let start = desk.session().navigation.crosshair;
    let pivot = place_in(&desk, "axial", start);
    desk.harness.hover_at(pivot);
    desk.settle();
    let handle = desk.rect("Turn the Coronal plane 1").center();
    let turned = pivot + eframe::emath::Rot2::from_angle(30_f32.to_radians()) * (handle - pivot);
    desk.drag(PointerButton::Primary, handle, turned - handle);
    // Seen from the feet, clockwise is a right-handed turn about S.
    let normal = DVec3::new(-0.5, 0.75_f64.sqrt(), 0.0);
    let found = desk.session().navigation.turn.normal_of(Plane::Coronal);
    assert!(found.abs_diff_eq(normal, 0.01), "{found}");
    assert_eq!(desk.session().navigation.crosshair, start);
    assert!(desk.picture(Pane::Axial).pixels == axial.pixels);

    desk.turn_wheel(desk.rect("Coronal view").center(), 2.0, Modifiers::NONE);
    let step = desk.session().navigation.crosshair - start;
    assert!(step.abs_diff_eq(normal * 2.0 * 4.0 / normal.y, 0.15), "{step}");
    desk.place_crosshair(SPOT);
    let beside = |mm: f64| SPOT + normal.cross(DVec3::Z) * mm;
    assert!(
        pixel_in(&desk, "coronal", beside(0.0)).r()
            > pixel_in(&desk, "coronal", beside(16.0)).r() + 50
    );

    desk.press(Modifiers::COMMAND, Key::S);
    desk.choose_file("oblique.toml");
    let mut reopened = Desk::with(&scans, &["oblique.toml"]);
    assert!(reopened.session().navigation.turn.normal_of(Plane::Coronal).abs_diff_eq(found, 1e-6));
    reopened.click(&["Straighten"]);
    assert_eq!(reopened.session().navigation.turn.degrees(), None);
}

#[test]
fn the_hanging_shares_a_crosshair_and_its_figure_is_that_of_the_saved_scene() {
    let scans = Scans::new();
    let grid = Grid::centred([24; 3], [4.0; 3]).unwrap();
    let lesion = DVec3::new(-14.0, 10.0, 18.0);
    let uptake = |at: DVec3| match at.length() {
        40.0.. => 0.0,
        _ => 1.0 + 20.0 * (-at.distance_squared(lesion) / 50.0).exp() as f32,
    };
    scans.write("pet.nii", Modality::Pet, Volume::from_fn(grid, |_, at| uptake(at)));
    let mut desk = Desk::with(&scans, &["pet.nii", "ct.nii"]);
    desk.click(&["Hanging"]);
    assert_eq!(pixel_in(&desk, "axial:pet:inverse", DVec3::new(-39.0, 39.0, 0.0)), Color32::WHITE);

    let projection =
        desk.viewer().views.picture_of(&"projection:pet:inverse".parse().unwrap()).unwrap();
    let dark: Vec<Vec2> = (0..projection.pixels.len())
        .filter(|n| projection.pixels[*n].r() < 30)
        .map(|n| vec2((n % projection.size[0]) as f32, (n / projection.size[0]) as f32))
        .collect();
    let middle = dark.iter().fold(Vec2::ZERO, |sum, at| sum + *at) / dark.len() as f32;
    desk.drag(PointerButton::Primary, desk.rect("Projection pet view").min + middle, Vec2::ZERO);
    let crosshair = desk.session().navigation.crosshair;
    assert!(crosshair.distance(lesion) < 3.0, "{crosshair}");
    assert!(pixel_in(&desk, "axial:pet:inverse", crosshair).r() < 30);

    desk.click(&["Coronal tile", "Only ct", "Export panel", "SVG…"]);
    desk.choose_file("window.svg");
    desk.press(Modifiers::COMMAND, Key::S);
    desk.choose_file("hanging.toml");
    let mut options = ViewOptions::default();
    options.layout = Some("viewer".parse().unwrap());
    let scene = options.applied_to(Scene::load(&scans.path("hanging.toml")).unwrap()).unwrap();
    Library::new().render_to_files(&scene, &RenderFiles::new(scans.path("saved.svg"))).unwrap();
    let [window, saved] =
        ["window.svg", "saved.svg"].map(|name| std::fs::read_to_string(scans.path(name)).unwrap());
    assert!(window == saved && window.contains(">maximum intensity<"));
    assert!(Desk::with(&scans, &["hanging.toml"]).shows("Coronal ct view"));
}

#[test]
fn a_scan_is_dragged_twisted_and_fitted_to_clicked_landmarks() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii"]);
    desk.click(&["Hanging", "Align"]);
    let z = desk.session().navigation.crosshair.z;
    let at = |desk: &Desk, tile: &str, [x, y]: [f64; 2]| place_in(desk, tile, DVec3::new(x, y, z));
    let drag = |desk: &mut Desk, from: [f64; 2], to: [f64; 2]| {
        let start = at(desk, "axial", from);
        desk.drag(PointerButton::Primary, start, at(desk, "axial", to) - start);
    };
    let placed = |desk: &Desk, [x, y]: [f64; 2]| {
        let motion = desk.session().library.placement(desk.scene(), "mri").unwrap();
        motion.move_point(DVec3::new(x, y, z))
    };
    let is_at = |point: DVec3, [x, y]: [f64; 2]| point.distance(DVec3::new(x, y, z)) < 0.1;

    drag(&mut desk, [0.0, 0.0], [10.0, -5.0]);
    assert!(is_at(placed(&desk, [0.0, 0.0]), [10.0, -5.0]));
    assert!(pixel_in(&desk, "axial:mri", SPOT + DVec3::new(10.0, -5.0, 0.0)).r() > 200);
    desk.place_crosshair(DVec3::new(0.0, 0.0, z));
    desk.click(&["Twist"]);
    drag(&mut desk, [30.0, 0.0], [0.0, 30.0]);
    assert!(is_at(placed(&desk, [0.0, 0.0]), [5.0, 10.0]), "{}", placed(&desk, [0.0, 0.0]));
    desk.press(Modifiers::COMMAND, Key::Z);
    assert!(is_at(placed(&desk, [0.0, 0.0]), [10.0, -5.0]));

    desk.click(&["Landmarks"]);
    for [x, y] in [[-15.0, 0.0], [10.0, 15.0], [5.0, -20.0]] {
        // In tiles of their own, either may come first.
        desk.drag(PointerButton::Primary, at(&desk, "axial:mri", [x + 10.0, y - 5.0]), Vec2::ZERO);
        desk.drag(PointerButton::Primary, at(&desk, "axial:ct", [x + 2.0, y]), Vec2::ZERO);
    }
    assert!(desk.shows("Residual 9.4"));
    desk.click(&["Fit", "Save transform…"]);
    desk.choose_file("mri.tfm");
    let saved = Library::new().read_transform(scans.path("mri.tfm")).unwrap();
    assert!(is_at(saved.move_point(DVec3::new(20.0, 20.0, z)), [22.0, 20.0]));
}

#[test]
fn a_pinned_region_keeps_its_place_and_then_follows_the_turn() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii"]);
    desk.click(&["Anterior", "Layers panel", "Ellipse"]);
    let middle = desk.rect("3D view").center();
    desk.drag(PointerButton::Primary, middle + vec2(20.0, -20.0), vec2(40.0, 40.0));
    let before = desk.rect("Move Region 1").center();
    desk.click(&["Pin Region 1"]);
    assert!(desk.rect("Move Region 1").center().distance(before) < 1.0);
    let anchor = DVec3::from(desk.scene().view.windows[0].anchor_mm.unwrap());
    assert!(anchor.x < 0.0 && (27.0..42.0).contains(&anchor.length()), "{anchor}");
    desk.click(&["Posterior"]);
    assert!(desk.rect("Move Region 1").center().x < middle.x - 20.0);
}

#[test]
fn a_workspace_of_the_first_release_opens_whole_and_keeps_its_tiles_once_edited() {
    let scans = Scans::new();
    let text = "format = 1\n[sources.ct]\npath = 'ct.nii'\n[viewer]\n\
        tiles = { vertical = false, tiles = ['stack', 'coronal'], shares = [1.5, 0.5] }\n\
        crosshair_mm = [3.0, -5.0, 7.5]\nneurological = true\nstack_count = 4\n\
        projection = { of = 'ct', axis = [0.0, 1.0, 0.0] }\n";
    std::fs::write(scans.path("old.toml"), text).unwrap();
    let mut desk = Desk::with(&scans, &["old.toml"]);
    let ratio =
        |desk: &Desk, second: &str| desk.rect("Stack view").width() / desk.rect(second).width();
    assert!((ratio(&desk, "Coronal view") - 3.0).abs() < 0.1);
    let mut seen = desk.session().scene_as_seen().viewer.unwrap();
    seen.size = None;
    seen.size_from_window = false;
    assert_eq!(Some(seen), Scene::load(&scans.path("old.toml")).unwrap().viewer);

    desk.click(&["Coronal tile", "Inverse grey"]);
    desk.press(Modifiers::COMMAND, Key::S);
    let reopened = Desk::with(&scans, &["old.toml"]);
    assert!((ratio(&reopened, "Coronal view") - 3.0).abs() < 0.1);
    assert!(reopened.session().tiles()[1].inverse && reopened.session().workspace.tiles.is_none());
}
