//! The Sources panel.

use eframe::egui::Ui;
use voxfuse_api::interactive::looks::Drawing;
use voxfuse_scene::document::Source;
use voxfuse_volume::{Modality, Volume};

use super::histograms::Histograms;
use super::item_list::{current, item_list, name_row};
use super::{alignment, steps, tone};
use crate::bars::time_bar;
use crate::icons::Icon;
use crate::session::Session;
use crate::session::action::{Action, Import, PathPurpose};
use crate::widgets;
use crate::widgets::NumberScale;

pub fn show(ui: &mut Ui, session: &mut Session, histograms: &mut Histograms) {
    widgets::section(ui, "Sources");
    let names: Vec<String> = session.scene().sources.keys().cloned().collect();
    let name = current(session, &names);
    item_list(ui, session, &names, name.as_ref());
    let help = "Open more volumes or meshes; dropping them on the window works too";
    if widgets::button(ui, "Add sources…", help) {
        session.actions.push(Action::Browse(PathPurpose::Open));
    }
    alignment::offers(ui, session);
    let Some(name) = name else { return };
    let item = session.facts().get(&name).cloned().unwrap_or_default();
    ui.push_id(&name, |ui| {
        widgets::section(ui, &name.chars().take(24).collect::<String>());
        if name_row(ui, session, &name) {
            return;
        }
        edit(ui, session, &name, |ui, session, source| match &item.volume {
            _ if source.is_mesh() => surface_colour(ui, &mut source.colour),
            Some(volume) => {
                widgets::hint(ui, summary(volume));
                time_bar::source_rows(ui, session, &name, source);
                drawing(ui, session, &name, volume, source);
            }
            None => {}
        });
        if item.appearance.is_some() {
            tone::show(ui, session, &name, histograms);
        }
        edit(ui, session, &name, |ui, session, source| {
            if !source.is_mesh() {
                widgets::section(ui, "Processing");
                steps::show(ui, session, &name, &mut source.steps);
            }
            widgets::section(ui, "Alignment");
            placement(ui, session, &name, source);
        });
        alignment::row(ui, session, &name);
        edit(ui, session, &name, |ui, _, source| {
            if let Some(volume) = &item.volume {
                widgets::section(ui, "Reading");
                reading(ui, volume, source);
            }
        });
    });
}

/// Lets `add` change a source while it also has the session.
fn edit(
    ui: &mut Ui,
    session: &mut Session,
    name: &str,
    add: impl FnOnce(&mut Ui, &mut Session, &mut Source),
) {
    if let Some(mut source) = session.scene().sources.get(name).cloned() {
        add(ui, session, &mut source);
        session.document.scene.sources.insert(name.into(), source);
    }
}

fn summary(volume: &Volume) -> String {
    let [i, j, k] = volume.shape();
    let [x, y, z] = volume.grid().spacing().map(widgets::number_text);
    let modality = if volume.meta().modality == Modality::Unknown {
        String::new()
    } else {
        format!("{}, ", volume.meta().modality.name().to_uppercase())
    };
    format!("{modality}{i} × {j} × {k} voxels of {x} × {y} × {z} mm")
}

fn surface_colour(ui: &mut Ui, colour: &mut Option<Vec<f64>>) {
    const BONE_WHITE: [f64; 4] = [0.93, 0.89, 0.8, 1.0];
    let given = colour.as_deref().unwrap_or_default();
    let part = |n: usize| given.get(n).copied().unwrap_or(BONE_WHITE[n]);
    let mut rgb = [0, 1, 2].map(part);
    let mut opacity = part(3);
    let is_recoloured = widgets::row(ui, "Colour", "The surface's colour", |ui| {
        widgets::colour(ui, "Surface colour", "The surface's colour", &mut rgb)
    });
    let help = "How much the surface hides what is behind it";
    if widgets::slider_row(ui, "Opacity", help, &mut opacity, &NumberScale::within(0.0..=1.0))
        || is_recoloured
    {
        *colour = Some([&rgb[..], &[opacity]].concat());
    }
}

fn drawing(ui: &mut Ui, session: &mut Session, name: &str, volume: &Volume, source: &mut Source) {
    if volume.is_colour() {
        return;
    }
    let mut drawing = Drawing::of(&source.look, volume);
    let choices = widgets::choices([
        (Drawing::Volume, "Volume", "Translucent, through its transfer function"),
        (Drawing::Labels, "Labels", "Each whole number is a structure with its own colour"),
        (Drawing::Surface, "Surface", "In 3D, the surface at one value"),
    ]);
    let help = "How it is drawn when it is shown by itself";
    if widgets::list_row(ui, "Draw as", help, &mut drawing, choices) {
        let scene = &mut session.document.scene;
        drawing.apply(scene, name, volume);
        source.look = scene.look(name).cloned().unwrap_or_default();
    }
    let stats = volume.stats();
    if let Some(surface) = source.look.isosurface.as_mut().filter(|_| stats.min < stats.max) {
        let values = NumberScale::within(stats.min + (stats.max - stats.min) / 1000.0..=stats.max);
        let help = "The value that the surface encloses";
        widgets::slider_row(ui, "Surface at", help, &mut surface.value, &values);
        surface_colour(ui, &mut surface.colour);
    }
}

/// Three numbers for a key that stands for `default` until it is set.
fn triple(
    ui: &mut Ui,
    (name, parts, help): (&str, [&str; 3], &str),
    key: &mut Option<[f64; 3]>,
    default: [f64; 3],
    scale: &NumberScale,
) {
    let mut values = key.unwrap_or(default);
    let mut resets = false;
    let reset = |ui: &mut Ui| {
        let button = |ui: &mut Ui| {
            widgets::icon_button(
                ui,
                Icon::Undo,
                &format!("Reset {name}"),
                "Go back to what the file says",
            )
        };
        resets = ui.add_enabled_ui(key.is_some(), button).inner;
    };
    if widgets::row(ui, name, help, |ui| {
        widgets::with_trailing(ui, reset, |ui| {
            widgets::numbers(ui, name, &parts, help, &mut values, scale)
        })
    }) {
        *key = Some(values);
    }
    key.take_if(|_| resets);
}

fn placement(ui: &mut Ui, session: &mut Session, name: &str, source: &mut Source) {
    let axes = ["R", "A", "S"];
    triple(
        ui,
        ("Shift, mm", axes, "Drag to nudge it along an axis"),
        &mut source.translate_mm,
        [0.0; 3],
        &NumberScale::free(0.1),
    );
    triple(
        ui,
        ("Turn, degrees", axes, "Drag to turn it about its middle"),
        &mut source.rotate_deg,
        [0.0; 3],
        &NumberScale::free(0.1),
    );
    widgets::row(ui, "Transform", "An ITK transform that moves it before its steps", |ui| {
        match &source.transform {
            Some(path) => {
                if widgets::button(
                    ui,
                    "Remove transform",
                    &format!("Stop applying {}", path.display()),
                ) {
                    source.transform = None;
                }
            }
            None => {
                let help = "Apply a transform or a warp, such as `voxfuse register` writes";
                if widgets::button(ui, "Load…", help) {
                    session
                        .actions
                        .push(Action::Browse(PathPurpose::Import(Import::Transform, name.into())));
                }
            }
        }
    });
}

fn reading(ui: &mut Ui, volume: &Volume, source: &mut Source) {
    let scale = NumberScale { limits: 1e-4..=1e4, ..NumberScale::free(0.01) };
    triple(
        ui,
        ("Voxel size, mm", ["i", "j", "k"], "Correct it if the file is wrong or silent"),
        &mut source.spacing,
        volume.grid().spacing(),
        &scale,
    );
    let help = "The kind of scan, which decides the default colours";
    let named = [Modality::Ct, Modality::Mr, Modality::Pet]
        .map(|modality| (Some(modality), modality.name().to_uppercase(), help.to_owned()));
    let choices =
        [(None, "As in the file".to_owned(), help.to_owned())].into_iter().chain(named).collect();
    widgets::list_row(ui, "Modality", help, &mut source.modality, choices);
    let mut is_suv = source.suv == Some(true);
    if (is_suv || volume.meta().modality == Modality::Pet)
        && widgets::checkbox(
            ui,
            "Convert to SUV",
            "Standardised uptake by body weight, from the DICOM headers",
            &mut is_suv,
        )
    {
        source.suv = is_suv.then_some(true);
    }
}
