//! The controls that belong to one kind of view, in the strip above it.

use eframe::egui::{self, Ui};
use voxfuse_api::interactive::Rotation;
use voxfuse_loader::Kind;
use voxfuse_scene::document::{Pane, Plane, PluginChoice, Side, TileView};

use crate::controls::choices::{plugin_choices, volume_choices};
use crate::controls::form;
use crate::icons::Icon;
use crate::session::navigation::Navigation;
use crate::session::{Session, camera};
use crate::widgets;
use crate::widgets::NumberScale;

pub const HEIGHT: f32 = 28.0;

/// Fills the rest of the line.
pub fn controls(ui: &mut Ui, pane: Pane, session: &mut Session, navigation: &mut Navigation) {
    ui.shrink_clip_rect(ui.max_rect().expand2(egui::vec2(0.0, 4.0)));
    match (pane, pane.plane()) {
        (_, Some(plane)) => position(ui, pane, plane, session, navigation),
        (Pane::Stack, _) => stack(ui, session),
        (Pane::Projection, _) => projection(ui, session, navigation),
        _ => sides(ui, navigation),
    }
}

fn position(ui: &mut Ui, pane: Pane, plane: Plane, session: &Session, navigation: &mut Navigation) {
    const TEXT_WIDTH: f32 = 78.0;
    /// For the angle, and the button that takes it back.
    const OBLIQUE_WIDTH: f32 = 62.0;
    const LEAST_SLIDER: f32 = 24.0;
    let Some(survey) = session.survey() else { return };
    let slice = navigation.vantage(pane, &survey).plane(plane);
    let [first, last] = slice.positions_within(survey.extent);
    let mut scale = NumberScale::within(first..=last);
    scale.speed = survey.step_of(&slice);
    let beside = TEXT_WIDTH + if slice.is_oblique() { OBLIQUE_WIDTH } else { 0.0 };
    let width = (ui.available_width() - beside - 8.0).min(420.0);
    let help = "Move through the slices (wheel, Up, Down)";
    let mut position = slice.position_mm();
    let name = format!("{plane:?} position");
    if width >= LEAST_SLIDER && widgets::bare_slider(ui, &name, help, &mut position, &scale, width)
    {
        navigation.crosshair = survey.moved_to(&slice, navigation.crosshair, position);
    }
    let help = "Turn the crosshair back to the patient's axes (0)";
    if slice.is_oblique() && widgets::icon_button(ui, Icon::Undo, "Straighten", help) {
        navigation.turn = Default::default();
    }
    ui.weak(navigation.vantage(pane, &survey).plane(plane).position());
}

fn stack(ui: &mut Ui, session: &mut Session) {
    let planes = Plane::ALL
        .map(|plane| (plane, format!("{plane:?} slices"), "Which way the slices lie".into()));
    ui.allocate_ui(egui::vec2(126.0, 22.0), |ui| {
        let help = "Which way the slices lie";
        widgets::list(ui, "Stack plane", help, &mut session.workspace.stack_plane, planes.into())
    });
    let mut count = session.workspace.stack_count as f64;
    let help = "How many slices are spread over the anatomy";
    if widgets::number(
        ui,
        "Slice count",
        help,
        &mut count,
        &NumberScale { speed: 0.1, ..NumberScale::whole(2.0..=100.0) },
        40.0,
    ) {
        session.workspace.stack_count = count as usize;
    }
}

fn sides(ui: &mut Ui, navigation: &mut Navigation) {
    ui.weak("From");
    ui.spacing_mut().item_spacing.x = 0.0;
    ui.spacing_mut().interact_size.x = 0.0;
    for side in
        [Side::Anterior, Side::Posterior, Side::Left, Side::Right, Side::Superior, Side::Inferior]
    {
        let name = format!("{side:?}");
        let (response, ink) = widgets::painted_button(
            ui,
            egui::vec2(24.0, 22.0),
            &name,
            &format!("Look from the {} side", name.to_lowercase()),
            false,
        );
        ui.painter().text(
            response.rect.center(),
            egui::Align2::CENTER_CENTER,
            &name[..1],
            egui::TextStyle::Body.resolve(ui.style()),
            ink,
        );
        if response.clicked() {
            camera::look_from(&mut navigation.camera, side);
        }
    }
}

fn projection(ui: &mut Ui, session: &mut Session, navigation: &mut Navigation) {
    let (icon, name) =
        if navigation.is_spinning { (Icon::Pause, "Stop turning") } else { (Icon::Play, "Turn") };
    navigation.is_spinning ^= widgets::icon_button(ui, icon, name, "Start or stop the rotation");
    let width = (ui.available_width() - 140.0).min(360.0);
    // A narrow tile keeps its room for the settings.
    if width > 0.0 {
        let help = "How far it has turned; dragging the picture turns it too";
        let scale = NumberScale::within(0.0..=360.0);
        widgets::bare_slider(ui, "Angle", help, &mut navigation.angle_deg, &scale, width);
        let angle = egui::RichText::new(format!("{:.0}°", navigation.angle_deg)).weak();
        ui.add_sized([34.0, 22.0], egui::Label::new(angle));
    }
    let button = widgets::described(
        ui.button("Settings"),
        "Projection settings",
        "What is projected, how, and about which axis",
    );
    // A list inside a menu would close it, so the settings have a window of their own.
    let mut is_open = ui.data(|data| data.get_temp(button.id).unwrap_or(false)) ^ button.clicked();
    let window = egui::Window::new("Projection")
        .id(button.id.with("window"))
        .open(&mut is_open)
        .collapsible(false)
        .resizable(false);
    window
        .default_pos(button.rect.left_bottom() + egui::vec2(-200.0, 8.0))
        .show(ui.ctx(), |ui| projection_settings(ui, session));
    ui.data_mut(|data| data.insert_temp(button.id, is_open));
}

fn projection_settings(ui: &mut Ui, session: &mut Session) {
    ui.set_width(300.0);
    let Some(rotation) = session.rotation() else { return };
    let Rotation { of: mut name, mut style, .. } = rotation;
    let volumes = volume_choices(session, "");
    let plugins = session.plugins(Kind::Projection);
    let chooses = |tile: &TileView| tile.view == Pane::Projection && !tile.show.is_empty();
    let is_chosen_elsewhere = session.workspace.compare.open || session.tiles().iter().any(chooses);
    let spin = &mut session.workspace.projection;
    if !is_chosen_elsewhere && widgets::list_row(ui, "Of", "What is projected", &mut name, volumes)
    {
        spin.of = Some(name);
    }
    let help = "What is made of the values along each ray";
    if widgets::list_row(ui, "Style", help, &mut style.plugin, plugin_choices(&plugins)) {
        spin.style = Some(PluginChoice::new(&style.plugin, Default::default()));
    } else if let Some(plugin) = plugins.iter().find(|plugin| plugin.id() == style.plugin)
        && form::show(ui, &plugin.declaration().params, &mut style.params)
    {
        spin.style = Some(style);
    }
    let help = "The axis that it turns about";
    widgets::numbers_row(
        ui,
        "Axis",
        &["R", "A", "S"],
        help,
        &mut spin.axis,
        &NumberScale::within(-1.0..=1.0),
    );
}
