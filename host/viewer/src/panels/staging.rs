//! The panel for the 3D view: cuts, lighting, camera and quality.

use eframe::egui::Ui;
use voxfuse_scene::document::{Camera, Cut, CutFace, CutShape, Quality, View};
use voxfuse_volume::DVec3;

use crate::session::{Session, camera};
use crate::widgets::NumberScale;
use crate::{theme, widgets};

const SHAPES: [(CutShape, &str, &str); 3] = [
    (CutShape::Corner, "Corner", "Remove the corner that opens from the crosshair towards you"),
    (CutShape::Plane, "Plane", "Remove everything between the crosshair and you"),
    (CutShape::Box, "Crop box", "Keep only the inside of a box"),
];

/// Whether it is the box that the pipeline places by itself.
fn is_table_crop(cut: &Cut) -> bool {
    cut.shape == CutShape::Box && cut.min_mm.is_none()
}

pub fn show(ui: &mut Ui, session: &mut Session) {
    widgets::section(ui, "Cuts");
    cuts(ui, session);
    cut_faces(ui, session);
    widgets::section(ui, "Lighting");
    lighting(ui, &mut session.document.scene.view);
    widgets::section(ui, "Picture");
    let view = &mut session.document.scene.view;
    let camera = &mut session.navigation.camera;
    let mut quality = view.quality.unwrap_or_default();
    let qualities = widgets::choices([
        (Quality::Draft, "Draft", "Twice the step"),
        (Quality::Normal, "Normal", "One ray for each pixel"),
        (Quality::High, "High", "Smooth edges, ambient occlusion and soft shadows"),
        (Quality::Best, "Best", "The same with less noise"),
        (Quality::Cinematic, "Cinematic", "Traced light, which is refined while the view is still"),
    ]);
    let help = "How much time the picture gets once it is still";
    if widgets::list_row(ui, "Quality", help, &mut quality, qualities) {
        view.quality = Some(quality);
    }
    if quality == Quality::Cinematic {
        super::cinematic::show(ui, view);
    }
    let [red, green, blue, _] = view.background().map(f64::from);
    let mut rgb = [red, green, blue];
    let help = "The colour behind slices and the 3D view";
    if widgets::row(ui, "Background", help, |ui| widgets::colour(ui, "Background", help, &mut rgb))
    {
        view.background = Some(rgb.into());
    }
    let mut is_perspective = camera::is_perspective(camera);
    let help = "Without it rays are parallel, and sizes are true at every depth";
    if widgets::checkbox(ui, "Perspective", help, &mut is_perspective) {
        camera::set_perspective(camera, is_perspective);
    }
}

/// Where a cut is put when it is added or moved: at the crosshair, and open towards the camera.
struct CutPlacing<'a> {
    crosshair: DVec3,
    camera: &'a Camera,
}

impl CutPlacing<'_> {
    fn move_to_crosshair(&self, cut: &mut Cut) {
        cut.point_mm = Some(self.crosshair.into());
    }

    fn face_camera(&self, cut: &mut Cut) {
        cut.towards = Some(camera::facing(self.camera, cut.shape).into());
    }
}

fn cuts(ui: &mut Ui, session: &mut Session) {
    let anatomy = session.survey().map(|survey| survey.anatomy);
    let navigation = &session.navigation;
    let placing = CutPlacing { crosshair: navigation.crosshair, camera: &navigation.camera };
    let view = &mut session.document.scene.view;
    let mut removed = None;
    for (position, cut) in view.cuts.iter_mut().enumerate() {
        let title = format!("{} {}", shape_name(cut), position + 1);
        let card = |ui: &mut Ui| {
            let cross = format!("Remove {title}");
            let (_, removes) =
                widgets::with_cross(ui, &cross, "Remove this cut", |ui| ui.label(&title));
            if removes {
                removed = Some(position);
            }
            cut_controls(ui, cut, &placing, &view.show);
        };
        ui.push_id(position, |ui| theme::card().show(ui, card));
    }
    if let Some(position) = removed {
        view.cuts.remove(position);
    }

    let has_room = view.cuts.len() < voxfuse_render::MAX_CUTS;
    let clicked = ui.add_enabled_ui(has_room && anatomy.is_some(), shape_buttons).inner;
    if let Some((shape, anatomy)) = clicked.zip(anatomy) {
        let mut cut = Cut::new(shape);
        if shape == CutShape::Box {
            // The anatomy's box leaves the table out too.
            view.cuts.retain(|cut| !is_table_crop(cut));
            cut.min_mm = Some(anatomy.min.floor().into());
            cut.max_mm = Some(anatomy.max.ceil().into());
        } else {
            placing.move_to_crosshair(&mut cut);
            placing.face_camera(&mut cut);
        }
        view.cuts.push(cut);
    }
    if !view.cuts.is_empty() {
        widgets::hint(ui, "Drag the dots in the 3D view to move a cut.");
    }
}

fn shape_name(cut: &Cut) -> &'static str {
    if is_table_crop(cut) {
        return "Table crop";
    }
    SHAPES.iter().find(|(shape, ..)| *shape == cut.shape).map_or("Cut", |(_, name, _)| name)
}

fn shape_buttons(ui: &mut Ui) -> Option<CutShape> {
    let mut clicked = None;
    ui.horizontal(|ui| {
        ui.weak("Add");
        for (shape, name, help) in SHAPES {
            if widgets::button(ui, name, help) {
                clicked = Some(shape);
            }
        }
    });
    clicked
}

fn cut_controls(ui: &mut Ui, cut: &mut Cut, placing: &CutPlacing, shown: &[String]) {
    if cut.shape != CutShape::Box {
        ui.horizontal(|ui| {
            if widgets::button(ui, "To crosshair", "Move the cut to the crosshair") {
                placing.move_to_crosshair(cut);
            }
            if widgets::button(ui, "Face me", "Open the cut towards the camera as it is now") {
                placing.face_camera(cut);
            }
        });
    }
    if shown.len() > 1 || !cut.only.is_empty() {
        targets(ui, &mut cut.only, shown);
    }
}

/// Which of the things on show a cut goes through; with none named, it is all.
fn targets(ui: &mut Ui, only: &mut Vec<String>, shown: &[String]) {
    let mut names = shown.to_vec();
    names.extend(only.iter().filter(|name| !shown.contains(name)).cloned());
    for name in &names {
        let mut is_cut = only.is_empty() || only.contains(name);
        if widgets::checkbox(ui, &format!("Cut {name}"), "Untick to leave it whole", &mut is_cut) {
            let was_cut = |other: &&String| only.is_empty() || only.contains(other);
            let cut: Vec<String> = names
                .iter()
                .filter(|other| if *other == name { is_cut } else { was_cut(other) })
                .cloned()
                .collect();
            if !cut.is_empty() {
                *only = if cut == shown { Vec::new() } else { cut };
            }
        }
    }
}

fn cut_faces(ui: &mut Ui, session: &mut Session) {
    let scene = session.scene();
    let names = session.facts().scalars_behind(scene, &scene.view.show);
    let first_look = names.first().and_then(|name| scene.look(name));
    let Some(look) = first_look.filter(|_| !scene.view.cuts.is_empty()) else { return };
    let mut face = look.cut_face;
    let faces = widgets::choices([
        (None, "Automatic", "The slice, until a transfer function is chosen"),
        (Some(CutFace::Slice), "Slice", "The slice, through the tone map and colour table"),
        (Some(CutFace::Tissue), "Tissue", "The slice, but open where it is nearly black"),
        (Some(CutFace::Solid), "Solid", "The transfer function's colours, opaque"),
        (Some(CutFace::Open), "Open", "The inside, as translucent as it is"),
    ]);
    if widgets::list_row(ui, "Cut faces", "What a cut through a volume shows", &mut face, faces) {
        for name in &names {
            let mut look = session.scene().look(name).cloned().unwrap_or_default();
            look.cut_face = face;
            session.set_look(name, look);
        }
    }
}

fn lighting(ui: &mut Ui, view: &mut View) {
    let mut is_lit = view.shading.unwrap_or(true);
    if widgets::checkbox(
        ui,
        "Shading",
        "Light the surfaces; without it colours are drawn as they are",
        &mut is_lit,
    ) {
        view.shading = Some(is_lit);
    }
    if !is_lit {
        return;
    }
    let mut light = view.lighting.clone().unwrap_or_default();
    let usual = voxfuse_render::Lighting::default();
    for (name, help, key, default) in [
        ("Ambient", "Light that reaches every surface alike", &mut light.ambient, usual.ambient),
        ("Key light", "Matte reflection of the main light", &mut light.diffuse, usual.diffuse),
        ("Fill light", "Matte reflection of a light at the viewer", &mut light.fill, usual.fill),
        ("Highlight", "Strength of the gloss", &mut light.specular, usual.specular),
    ] {
        widgets::optional_slider(
            ui,
            name,
            help,
            key,
            default.into(),
            &NumberScale::within(0.0..=1.5),
        );
    }
    let help = "Higher makes highlights tighter";
    widgets::optional_slider(
        ui,
        "Shininess",
        help,
        &mut light.shininess,
        usual.shininess.into(),
        &NumberScale::whole(1.0..=200.0),
    );
    let mut direction = light.direction.unwrap_or(usual.direction.map(f64::from));
    let help = "Where the key light is, as seen from the camera";
    let parts = ["right", "up", "near"];
    let is_moved = widgets::numbers_row(
        ui,
        "Direction",
        &parts,
        help,
        &mut direction,
        &NumberScale::within(-1.0..=1.0),
    );
    if is_moved && direction != [0.0; 3] {
        light.direction = Some(direction);
    }
    if light != Default::default() {
        view.lighting = (!widgets::button(ui, "Reset the lights", "Go back to the usual lighting"))
            .then_some(light);
    }
}
