//! The Layers panel: the parts of transfer functions, labels, and the layer filter.

use eframe::egui::{self, Ui, vec2};
use voxfuse_api::interactive::layers;
use voxfuse_api::interactive::layers::{Layer, Visibility};
use voxfuse_scene::document::{Look, WindowShape};

use crate::session::Session;
use crate::session::action::{Action, Import, Layout, PathPurpose, Tool};
use crate::widgets::NumberScale;
use crate::{theme, widgets};

/// The width of a slider of opacity.
const SLIDER_WIDTH: f32 = 110.0;

/// Less than this is as good as hidden, which the eye is for.
const LEAST_OPACITY: f64 = 0.002;

/// How many layers a region offers besides its own. The search brings up the rest of a long list.
const OFFERED_LAYERS: usize = 12;

pub fn show(ui: &mut Ui, session: &mut Session, search: &mut String) {
    widgets::section(ui, "Layer filter");
    regions(ui, session, search);
    widgets::section(ui, "Layers and labels");
    let help = "List only the layers and labels whose name or id has this";
    widgets::text_field(ui, ("Search", "Search by name or id"), help, search);
    let wanted = search.trim().to_lowercase();
    for (name, layers) in layers::in_view(session.scene(), &session.facts()) {
        ui.push_id(&name, |ui| volume(ui, session, &name, layers, &wanted));
    }
}

/// The name of a volume, and those of its layers that the search finds.
fn volume(ui: &mut Ui, session: &mut Session, name: &str, mut layers: Vec<Layer>, wanted: &str) {
    let Some(mut look) = session.scene().look(name).cloned() else { return };
    let is_labels = layers.iter().any(|layer| layer.id.is_some());
    let total = layers.len();
    layers.retain(|layer| {
        let has_the_id = layer.id.is_some_and(|id| id.to_string() == wanted);
        has_the_id || layer.name.to_lowercase().contains(wanted)
    });
    ui.add_space(4.0);
    let is_worth_buttons = layers.len() > usize::from(wanted.is_empty());
    let buttons = |ui: &mut Ui| {
        if is_worth_buttons && let Some(visibility) = visibility_buttons(ui, name) {
            layers::set_visibility(&mut look, &layers, total, visibility);
        }
    };
    let title = egui::Label::new(egui::RichText::new(name).weak()).truncate();
    widgets::with_trailing(ui, buttons, |ui| ui.add(title));
    if is_labels {
        label_settings(ui, session, name, &mut look);
    }
    ui.spacing_mut().item_spacing = vec2(3.0, 2.0);
    for layer in &layers {
        let line = egui::Rect::from_min_size(
            ui.next_widget_position(),
            vec2(ui.available_width(), theme::ROW_HEIGHT),
        );
        // An atlas has a thousand labels.
        if ui.is_rect_visible(line) {
            ui.push_id((&layer.name, layer.id), |ui| {
                ui.horizontal(|ui| layer_row(ui, layer, &mut look))
            });
        } else {
            ui.allocate_space(line.size());
        }
    }
    session.set_look(name, look);
}

fn visibility_buttons(ui: &mut Ui, name: &str) -> Option<Visibility> {
    let mut clicked = None;
    for (visibility, text, help) in [
        (Visibility::Hide, "None", "Hide those listed"),
        (Visibility::Isolate, "Only", "Show those listed, and hide the rest"),
        (Visibility::Show, "All", "Show those listed"),
    ] {
        if widgets::described(ui.small_button(text), &format!("{text} of {name}"), help).clicked() {
            clicked = Some(visibility);
        }
    }
    clicked
}

fn layer_row(ui: &mut Ui, layer: &Layer, look: &mut Look) {
    let name = &layer.name;
    let style = look.layers.get(name).cloned().unwrap_or_default();
    let [red, green, blue, drawn_opacity] = layer.colour.map(f64::from);
    if widgets::eye(ui, name, layer.is_visible) {
        layers::set_visible(look, layer, !layer.is_visible);
    }
    let mut rgb = style.colour.unwrap_or([red, green, blue]);
    if widgets::colour(ui, &format!("Colour of {name}"), "Its colour", &mut rgb) {
        layers::style(look, name).colour = Some(rgb);
    }

    let size = vec2(ui.available_width() - SLIDER_WIDTH - 3.0, theme::ROW_HEIGHT);
    let (rect, response) = ui.allocate_exact_size(size, egui::Sense::hover());
    let ink = if layer.is_visible { theme::TEXT } else { theme::WEAK };
    widgets::paint_text(ui, rect.shrink2(vec2(3.0, 0.0)), name, ink);
    response.on_hover_text(layer.id.map_or(name.clone(), |id| format!("{name} ({id})")));

    let mut opacity =
        style.opacity.unwrap_or(if drawn_opacity > 0.0 { drawn_opacity } else { 1.0 });
    let mut scale = NumberScale::within(LEAST_OPACITY..=1.0);
    // A layer's opacity adds up along the ray, so its useful values are small.
    scale.logarithmic_from = layer.id.is_none().then_some(LEAST_OPACITY);
    let help = format!("Its opacity: {opacity:.3}");
    if widgets::bare_slider(
        ui,
        &format!("Opacity of {name}"),
        &help,
        &mut opacity,
        &scale,
        SLIDER_WIDTH,
    ) {
        layers::style(look, name).opacity = Some(opacity);
    }
}

fn label_settings(ui: &mut Ui, session: &mut Session, name: &str, look: &mut Look) {
    let mut labels = look.labels.clone().unwrap_or_default();
    let mut outline = labels.outline.unwrap_or(true);
    ui.horizontal(|ui| {
        let help = "Take names and colours from a FreeSurfer, Slicer or ITK-SNAP table";
        if widgets::button(ui, "Load names…", help) {
            session
                .actions
                .push(Action::Browse(PathPurpose::Import(Import::LabelTable, name.into())));
        }
        if widgets::checkbox(ui, "Outlines", "Outline the structures on slices", &mut outline) {
            labels.outline = Some(outline);
        }
    });
    let help = "How strongly structures are filled on slices";
    widgets::optional_slider(
        ui,
        "Fill",
        help,
        &mut labels.fill,
        0.4,
        &NumberScale::within(0.0..=1.0),
    );
    if labels != look.labels.clone().unwrap_or_default() {
        look.labels = Some(labels);
    }
}

fn regions(ui: &mut Ui, session: &mut Session, search: &str) {
    widgets::hint(ui, "Draw a region on the 3D view to see only some layers inside it.");
    let tools = widgets::choices([
        (Tool::Region(WindowShape::Ellipse), "Ellipse", "Drag in the 3D view to draw an ellipse"),
        (
            Tool::Region(WindowShape::Rectangle),
            "Rectangle",
            "Drag in the 3D view to draw a rectangle",
        ),
        (Tool::Region(WindowShape::Polygon), "Freehand", "Drag in the 3D view to draw any outline"),
    ]);
    let is_chosen = ui.horizontal(|ui| widgets::segments(ui, &mut session.tool, tools)).inner;
    if is_chosen && (session.workspace.compare.open || session.workspace.alone.is_some()) {
        session.actions.push(Action::Layout(Layout::Alone(voxfuse_scene::document::Pane::Volume)));
    }
    let wanted = search.trim().to_lowercase();
    let mut choices = layers::region_choices(session.scene(), &session.facts());
    choices.retain(|name| name.to_lowercase().contains(&wanted));
    choices.truncate(OFFERED_LAYERS);
    let windows = &mut session.document.scene.view.windows;
    let mut removed = None;
    for (position, window) in windows.iter_mut().enumerate() {
        let title = format!("Region {}", position + 1);
        theme::card().show(ui, |ui| {
            let label = |ui: &mut Ui| ui.label(format!("{title} shows"));
            if widgets::with_cross(ui, &format!("Remove {title}"), "Remove this region", label).1 {
                removed = Some(position);
            }
            ui.horizontal_wrapped(|ui| region_layers(ui, &title, &mut window.layers, &choices));
        });
    }
    if let Some(position) = removed {
        windows.remove(position);
    }
}

/// A button for each of `choices` and of the layers that a region has `shown`, lit for the latter.
fn region_layers(ui: &mut Ui, title: &str, shown: &mut Vec<String>, choices: &[String]) {
    let mut offered = choices.to_vec();
    offered.extend(shown.iter().filter(|name| !choices.contains(name)).cloned());
    for name in offered {
        let is_on = shown.contains(&name);
        let button = egui::Button::new(&name).selected(is_on).wrap_mode(egui::TextWrapMode::Extend);
        let help = "Show or hide it inside the region";
        if !widgets::described(ui.add(button), &format!("{name} in {title}"), help).clicked() {
            continue;
        }
        if is_on {
            shown.retain(|layer| *layer != name);
        } else {
            shown.push(name);
        }
    }
}
