//! The Layers panel: the parts of transfer functions, labels, and the layer filter.

use eframe::egui::{self, Ui, vec2};
use voxfuse_scene::file::{LabelChoice, Look, Style, WindowShape};

use super::{Import, set_look};
use crate::actions::{Action, Layout};
use crate::dialogs::Purpose;
use crate::facts::Item;
use crate::session::{Session, Tool};
use crate::theme;
use crate::widgets::{self, Scale};

/// A layer or a label, as it is drawn now.
struct Entry {
    name: String,
    is_visible: bool,
    colour: [f32; 4],
    /// A label's id.
    id: Option<u32>,
}

fn entries(item: &Item) -> Vec<Entry> {
    if let Some((all, styled)) = &item.labels {
        let entry = |(id, label): (&u32, &voxfuse_volume::Label)| {
            let colour = styled
                .get(id)
                .map_or([label.colour[0], label.colour[1], label.colour[2], 0.0], |styled| {
                    styled.colour
                });
            Entry { name: label.name.clone(), is_visible: colour[3] > 0.0, colour, id: Some(*id) }
        };
        return all.table.iter().map(entry).collect();
    }
    let layers = item.appearance.iter().flat_map(|appearance| appearance.layers());
    layers
        .map(|layer| Entry {
            name: layer.name,
            is_visible: layer.visible,
            colour: layer.colour,
            id: None,
        })
        .collect()
}

/// The volumes in view, each with its layers or labels.
fn in_view(session: &Session) -> Vec<(String, Vec<Entry>)> {
    let (items, mut names) = (session.items(), session.looks_behind(&session.scene().view.show));
    names.retain(|name| session.scene().look(name).is_some_and(|look| look.isosurface.is_none()));
    names.into_iter().filter_map(|name| Some((name.clone(), entries(items.get(&name)?)))).collect()
}

/// What a region of the layer filter can show.
fn region_choices(session: &Session) -> Vec<String> {
    let scene = session.scene();
    // Colours that have been fused into voxels can no longer be told apart.
    let is_baked = |shown: &String| {
        let is_colour = session.items().get(shown).is_some_and(|item| item.appearance.is_none());
        is_colour
            && scene
                .fusions
                .get(shown)
                .is_some_and(|fusion| fusion.stage != Some(voxfuse_scene::file::Stage::Sample))
    };
    let distinct: Vec<String> =
        scene.view.show.iter().filter(|shown| !is_baked(shown)).cloned().collect();
    let (items, mut names) = (session.items(), Vec::new());
    let layers = session
        .looks_behind(&distinct)
        .into_iter()
        .filter_map(|name| items.get(&name).map(entries))
        .flatten();
    for name in layers.map(|entry| entry.name).chain(scene.view.show.iter().cloned()) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

/// What a new region shows: the layer of the first volume that lies deepest in its values.
pub fn first_choice(session: &Session) -> Vec<String> {
    let (choices, volumes) = (region_choices(session), in_view(session));
    let deepest = volumes.first().and_then(|(_, entries)| entries.last()).map(|entry| &entry.name);
    deepest.filter(|name| choices.contains(name)).or(choices.last()).into_iter().cloned().collect()
}

pub fn show(ui: &mut Ui, session: &mut Session, search: &mut String) {
    widgets::section(ui, "Layer filter");
    regions(ui, session, search);
    widgets::section(ui, "Layers and labels");
    widgets::text_field(
        ui,
        ("Search", "Search by name or id"),
        "List only the layers and labels whose name or id has this",
        search,
    );
    let wanted = search.trim().to_lowercase();
    for (name, mut entries) in in_view(session) {
        let Some(mut look) = session.scene().look(&name).cloned() else { continue };
        let is_labels = entries.iter().any(|entry| entry.id.is_some());
        let all: Vec<String> = entries.iter().map(|entry| entry.name.clone()).collect();
        entries.retain(|entry| {
            entry.name.to_lowercase().contains(&wanted)
                || entry.id.is_some_and(|id| id.to_string() == wanted)
        });
        ui.push_id(&name, |ui| {
            ui.add_space(4.0);
            let buttons = |ui: &mut Ui| {
                if entries.len() > 1 || !wanted.is_empty() && !entries.is_empty() {
                    bulk(ui, &name, &mut look, &all, &entries);
                }
            };
            widgets::with_trailing(ui, buttons, |ui| {
                ui.add(egui::Label::new(egui::RichText::new(&name).weak()).truncate())
            });
            if is_labels {
                label_settings(ui, session, &name, &mut look);
            }
            ui.spacing_mut().item_spacing = vec2(3.0, 2.0);
            entries.iter().for_each(|entry| row(ui, entry, &mut look));
        });
        set_look(session, &name, look);
    }
}

fn style<'a>(look: &'a mut Look, key: &str) -> &'a mut Style {
    look.layers.entry(key.to_owned()).or_default()
}

fn bulk(ui: &mut Ui, name: &str, look: &mut Look, all: &[String], listed: &[Entry]) {
    let mut button = |text: &str, help: &str| {
        widgets::described(ui.small_button(text), &format!("{text} of {name}"), help).clicked()
    };
    let (hides, isolates, shows) = (
        button("None", "Hide those listed"),
        button("Only", "Show those listed, and hide the rest"),
        button("All", "Show those listed"),
    );
    if isolates || (hides || shows) && listed.len() == all.len() {
        look.layers.values_mut().for_each(|style| style.visible = None);
        look.layers.retain(|_, style| *style != Style::default());
        style(look, "*").visible = Some(shows);
    }
    if isolates || (hides || shows) && listed.len() < all.len() {
        listed.iter().for_each(|entry| style(look, &entry.name).visible = Some(!hides));
    }
    if let Some(labels) =
        look.labels.as_mut().filter(|labels| !labels.show.is_empty() && (shows || isolates))
    {
        labels.show.extend(listed.iter().filter_map(|entry| entry.id).map(LabelChoice::Id));
    }
}

fn row(ui: &mut Ui, entry: &Entry, look: &mut Look) {
    let line = egui::Rect::from_min_size(
        ui.next_widget_position(),
        vec2(ui.available_width(), theme::ROW_HEIGHT),
    );
    if !ui.is_rect_visible(line) {
        ui.allocate_space(line.size());
        return;
    }
    let own = look.layers.get(&entry.name).cloned().unwrap_or_default();
    let mut rgb = own.colour.unwrap_or([0, 1, 2].map(|n| f64::from(entry.colour[n])));
    let mut opacity =
        own.opacity.unwrap_or(if entry.colour[3] > 0.0 { entry.colour[3].into() } else { 1.0 });
    ui.push_id((&entry.name, entry.id), |ui| {
        ui.horizontal(|ui| {
            if widgets::eye(ui, &entry.name, entry.is_visible) {
                style(look, &entry.name).visible = Some(!entry.is_visible);
                if let Some(labels) = look
                    .labels
                    .as_mut()
                    .filter(|labels| !labels.show.is_empty() && !entry.is_visible)
                {
                    labels.show.extend(entry.id.map(LabelChoice::Id));
                }
            }
            if widgets::colour(ui, &format!("Colour of {}", entry.name), "Its colour", &mut rgb) {
                style(look, &entry.name).colour = Some(rgb);
            }
            let rail = if entry.id.is_some() { 44.0 } else { 110.0 };
            let (rect, response) = ui.allocate_exact_size(
                vec2(ui.available_width() - rail - 3.0, theme::ROW_HEIGHT),
                egui::Sense::hover(),
            );
            widgets::paint_text(
                ui,
                rect.shrink2(vec2(3.0, 0.0)),
                &entry.name,
                if entry.is_visible { theme::TEXT } else { theme::WEAK },
            );
            response.on_hover_text(
                entry.id.map_or(entry.name.clone(), |id| format!("{} ({id})", entry.name)),
            );
            let scale = Scale {
                logarithmic_from: entry.id.is_none().then_some(0.002),
                ..Scale::within(0.002..=1.0)
            };
            if widgets::rail(
                ui,
                &format!("Opacity of {}", entry.name),
                &format!("Its opacity: {opacity:.3}"),
                &mut opacity,
                &scale,
                rail,
            ) {
                style(look, &entry.name).opacity = Some(opacity);
            }
        })
    });
}

fn label_settings(ui: &mut Ui, session: &mut Session, name: &str, look: &mut Look) {
    let mut labels = look.labels.clone().unwrap_or_default();
    let mut outline = labels.outline.unwrap_or(true);
    ui.horizontal(|ui| {
        if widgets::button(
            ui,
            "Load names…",
            "Take names and colours from a FreeSurfer, Slicer or ITK-SNAP table",
        ) {
            session.actions.push(Action::Browse(Purpose::Import(Import::LabelTable, name.into())));
        }
        if widgets::checkbox(ui, "Outlines", "Outline the structures on slices", &mut outline) {
            labels.outline = Some(outline);
        }
    });
    widgets::optional_slider(
        ui,
        "Fill",
        "How strongly structures are filled on slices",
        &mut labels.fill,
        0.4,
        &Scale::within(0.0..=1.0),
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
        session.actions.push(Action::Layout(Layout::Alone(voxfuse_scene::file::Pane::Volume)));
    }
    let (choices, wanted) = (region_choices(session), search.trim().to_lowercase());
    let (windows, mut removed) = (&mut session.document.scene.view.windows, None);
    for (position, window) in windows.iter_mut().enumerate() {
        let title = format!("Region {}", position + 1);
        theme::card().show(ui, |ui| {
            let label = |ui: &mut Ui| ui.label(format!("{title} shows"));
            if widgets::with_cross(ui, &format!("Remove {title}"), "Remove this region", label).1 {
                removed = Some(position);
            }
            // Of a long list of labels, the search below brings up the rest.
            let mut offered = window.layers.clone();
            let others =
                choices.iter().filter(|name| name.to_lowercase().contains(&wanted)).take(12);
            offered.retain(|name| !others.clone().any(|other| other == name));
            offered.splice(..0, others.cloned());
            ui.horizontal_wrapped(|ui| {
                for name in offered {
                    let is_on = window.layers.contains(&name);
                    let chip = ui.add(
                        egui::Button::new(&name)
                            .selected(is_on)
                            .wrap_mode(egui::TextWrapMode::Extend),
                    );
                    if widgets::described(
                        chip,
                        &format!("{name} in {title}"),
                        "Show or hide it inside the region",
                    )
                    .clicked()
                    {
                        window.layers.retain(|layer| *layer != name);
                        window.layers.extend((!is_on).then_some(name));
                    }
                }
            });
        });
    }
    removed.map(|position| windows.remove(position));
}
