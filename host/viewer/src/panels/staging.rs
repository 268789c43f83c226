//! The panel for the 3D view: cuts, lighting, camera and quality.

use eframe::egui::Ui;
use voxfuse_scene::file::{Cut, CutFace, CutShape, Quality, View};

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
    ]);
    if widgets::list_row(
        ui,
        "Quality",
        "How much time the picture gets once it is still",
        &mut quality,
        qualities,
    ) {
        view.quality = Some(quality);
    }
    let [red, green, blue, _] = view.background().map(f64::from);
    let mut rgb = [red, green, blue];
    let help = "The colour behind slices and the 3D view";
    if widgets::row(ui, "Background", help, |ui| widgets::colour(ui, "Background", help, &mut rgb))
    {
        view.background = Some(rgb.into());
    }
    let mut is_perspective = camera::is_perspective(camera);
    if widgets::checkbox(
        ui,
        "Perspective",
        "Without it rays are parallel, and sizes are true at every depth",
        &mut is_perspective,
    ) {
        camera::set_perspective(camera, is_perspective);
    }
}

fn cuts(ui: &mut Ui, session: &mut Session) {
    let anatomy = session.survey().map(|survey| survey.anatomy);
    let crosshair = session.navigation.crosshair;
    let facing = |shape| Some(camera::facing(&session.navigation.camera, shape).into());
    let view = &mut session.document.scene.view;
    let mut removed = None;
    for (position, cut) in view.cuts.iter_mut().enumerate() {
        let shape = SHAPES.iter().find(|shape| shape.0 == cut.shape).map_or("Cut", |shape| shape.1);
        let shape = if is_table_crop(cut) { "Table crop" } else { shape };
        let title = format!("{shape} {}", position + 1);
        ui.push_id(position, |ui| {
            theme::card().show(ui, |ui| {
                let cross = format!("Remove {title}");
                if widgets::with_cross(ui, &cross, "Remove this cut", |ui| ui.label(&title)).1 {
                    removed = Some(position);
                }
                if cut.shape != CutShape::Box {
                    ui.horizontal(|ui| {
                        if widgets::button(ui, "To crosshair", "Move the cut to the crosshair") {
                            cut.point_mm = Some(crosshair.into());
                        }
                        if widgets::button(
                            ui,
                            "Face me",
                            "Open the cut towards the camera as it is now",
                        ) {
                            cut.towards = facing(cut.shape);
                        }
                    });
                }
                if view.show.len() > 1 || !cut.only.is_empty() {
                    targets(ui, &mut cut.only, &view.show);
                }
            })
        });
    }
    if let Some(position) = removed {
        view.cuts.remove(position);
    }
    ui.add_enabled_ui(view.cuts.len() < voxfuse_render::MAX_CUTS && anatomy.is_some(), |ui| {
        ui.horizontal(|ui| {
            ui.weak("Add");
            for (shape, ..) in
                SHAPES.into_iter().filter(|(_, name, help)| widgets::button(ui, name, help))
            {
                let mut cut = Cut::new(shape);
                match anatomy.filter(|_| shape == CutShape::Box) {
                    Some(bounds) => {
                        // The anatomy's box leaves the table out too.
                        view.cuts.retain(|cut| !is_table_crop(cut));
                        cut.min_mm = Some(bounds.min.floor().into());
                        cut.max_mm = Some(bounds.max.ceil().into());
                    }
                    None => {
                        cut.point_mm = Some(crosshair.into());
                        cut.towards = facing(shape);
                    }
                }
                view.cuts.push(cut);
            }
        })
    });
    if !view.cuts.is_empty() {
        widgets::hint(ui, "Drag the dots in the 3D view to move a cut.");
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
    widgets::optional_slider(
        ui,
        "Shininess",
        "Higher makes highlights tighter",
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
