//! The Export panel.

use eframe::egui::{self, RichText, Ui};
use voxfuse_api::interactive::rounded;
use voxfuse_api::{FigureFormat, FigureStyle, Theme};
use voxfuse_scene::document::Pane;

use crate::controls::choices::{pane_choices, volume_choices};
use crate::export::settings::{ExportSettings, Subject};
use crate::session::Session;
use crate::session::action::{Action, Export, PathPurpose};
use crate::widgets;
use crate::widgets::NumberScale;

/// The widths of a journal's column and page, and the resolution that most ask for.
const ONE_COLUMN_MM: f64 = 88.0;
const TWO_COLUMNS_MM: f64 = 180.0;
const USUAL_DPI: u32 = 300;

pub fn show(ui: &mut Ui, session: &mut Session, settings: &mut ExportSettings) {
    widgets::section(ui, "Picture");
    picture(ui, session, settings);
    widgets::section(ui, "Figure");
    figure(ui, session, settings);
    widgets::section(ui, "Animation");
    animation(ui, session, settings);
    widgets::section(ui, "Volume and mesh");
    volume_and_mesh(ui, session, settings);
    crate::export::series::show(ui, session, &mut settings.series);
    if settings.launcher.is_some() {
        widgets::section(ui, "Report");
        report(ui, session, settings);
    }
}

/// A button that asks where to write.
fn offer(ui: &mut Ui, session: &mut Session, what: Export, name: &str, help: &str) {
    if widgets::button(ui, name, help) {
        session.actions.push(Action::Browse(PathPurpose::Export(what)));
    }
}

/// A box for a key that is left out of the scene while it is off.
fn switch(ui: &mut Ui, name: &str, help: &str, key: &mut Option<bool>) {
    let mut is_on = *key == Some(true);
    if widgets::checkbox(ui, name, help, &mut is_on) {
        *key = is_on.then_some(true);
    }
}

fn picture(ui: &mut Ui, session: &mut Session, settings: &mut ExportSettings) {
    let help = "Which view to draw, as it is zoomed and placed now";
    let mut choices =
        vec![(Subject::Layout, "Layout".into(), "All the views in the window".into())];
    let views = pane_choices().into_iter();
    choices.extend(views.map(|(pane, name, help)| (Subject::View(pane), name, help)));
    let mut subject = settings.subject(session);
    if widgets::list_row(ui, "View", help, &mut subject, choices) {
        settings.subject = Some(subject);
    }
    // A layout has the size that it has on screen.
    if subject != Subject::Layout {
        size(ui, session);
    }
    let view = &mut session.document.scene.view;
    ui.horizontal(|ui| {
        switch(ui, "Legend", "List the layers and labels beside the picture", &mut view.legend);
        if subject == Subject::View(Pane::Volume) {
            switch(ui, "Orientation letters", "Mark the patient's sides", &mut view.annotations);
        }
    });
    ui.horizontal(|ui| {
        offer(ui, session, Export::Picture, "Picture…", "Write the view as a PNG");
        let help = "Write a scene of this view, and copy the command that renders it";
        offer(ui, session, Export::Command, "Command line…", help);
    });
    if let Some(command) = &settings.last_command {
        ui.add(egui::Label::new(RichText::new(command).monospace()).wrap().selectable(true));
    }
}

fn figure(ui: &mut Ui, session: &mut Session, settings: &mut ExportSettings) {
    let before = settings.figure_style(session.scene());
    let mut style = before.clone();
    figure_style(ui, &mut style);
    if style != before {
        settings.figure = Some(style);
    }
    ui.horizontal(|ui| {
        for (format, name, help) in [
            (FigureFormat::Pdf, "PDF…", "That view set for print, with real text"),
            (FigureFormat::Svg, "SVG…", "The same, to edit in a drawing program"),
            (FigureFormat::Png, "PNG…", "The same as pixels, at the resolution above"),
        ] {
            offer(ui, session, Export::Figure(format), name, help);
        }
    });
}

fn figure_style(ui: &mut Ui, style: &mut FigureStyle) {
    let widths = widgets::choices([
        (None, "Automatic", "One column for one picture, and up to two for several"),
        (Some(ONE_COLUMN_MM), "One column", "88 mm, as in most journals"),
        (Some(TWO_COLUMNS_MM), "Two columns", "180 mm"),
    ]);
    widgets::list_row(ui, "Width", "How wide it is printed", &mut style.width_mm, widths);
    let themes = widgets::choices([
        (Theme::Light, "Light", "Black text on white, for paper"),
        (Theme::Dark, "Dark", "White text on black, for slides"),
    ]);
    let mut theme = style.theme.unwrap_or_default();
    if widgets::list_row(ui, "Paper", "The colours around the pictures", &mut theme, themes) {
        style.theme = Some(theme);
    }
    let mut dpi = f64::from(style.dpi.unwrap_or(USUAL_DPI));
    let scale = NumberScale::whole(72.0..=1200.0);
    if widgets::number_row(ui, "Dots per inch", "The resolution of a PNG", &mut dpi, &scale) {
        style.dpi = Some(dpi as u32);
    }
    ui.horizontal(|ui| {
        for (name, help, key) in [
            ("Colour bars", "Give each scalar volume a bar with its unit", &mut style.colour_bars),
            ("Panel letters", "Letter several pictures a, b, c", &mut style.letters),
        ] {
            let mut is_on = key.unwrap_or(true);
            if widgets::checkbox(ui, name, help, &mut is_on) {
                *key = Some(is_on);
            }
        }
    });
}

fn animation(ui: &mut Ui, session: &mut Session, settings: &mut ExportSettings) {
    let ExportSettings { frames, fps, sweep_deg, .. } = settings;
    for (name, help, value, limits) in [
        ("Frames", "How many pictures", frames, 2.0..=180.0),
        ("Each second", "How many pictures a second", fps, 1.0..=50.0),
        ("Sweep, degrees", "The angle that the projections cover", sweep_deg, 10.0..=360.0),
    ] {
        widgets::slider_row(ui, name, help, value, &NumberScale::whole(limits));
    }
    ui.horizontal(|ui| {
        let help = "The 3D view going once round, as GIF or animated PNG";
        offer(ui, session, Export::Turntable, "3D turn…", help);
        let help = "The projection view's turn, as GIF or animated PNG";
        offer(ui, session, Export::Projections, "Rotating projection…", help);
    });
}

fn volume_and_mesh(ui: &mut Ui, session: &mut Session, settings: &mut ExportSettings) {
    let help = "Every slice in the colours on screen, as NIfTI, NRRD, MetaImage or TIFF";
    offer(ui, session, Export::Displayed, "Volume as displayed…", help);
    let choices = volume_choices(session, "");
    if choices.iter().all(|(name, ..)| *name != settings.volume) {
        settings.volume = session.scene().view.show.first().cloned().unwrap_or_default();
    }
    let help = "Whose values or surface to write";
    if widgets::list_row(ui, "Volume", help, &mut settings.volume, choices) {
        settings.level = None;
    }
    let item = session.facts().get(&settings.volume).cloned().unwrap_or_default();
    if let Some(appearance) = &item.appearance {
        let [low, high] = [appearance.display().min, appearance.display().max].map(f64::from);
        let level = settings.level.get_or_insert_with(|| rounded((low + high) / 2.0, high - low));
        let scale = NumberScale::free((high - low).max(1e-6) / 300.0);
        widgets::number_row(ui, "Surface at", "The value that the mesh encloses", level, &scale);
    }
    ui.horizontal(|ui| {
        let help = "Its voxels after processing or fusion, with their provenance";
        offer(ui, session, Export::Values, "Values…", help);
        ui.add_enabled_ui(item.appearance.is_some() || item.labels.is_some(), |ui| {
            let help = "The surface at that value, or the visible labels, as STL, PLY, OBJ or GLB. \
                        A colour volume has none";
            offer(ui, session, Export::Mesh, "Mesh…", help);
        });
    });
}

fn report(ui: &mut Ui, session: &mut Session, settings: &mut ExportSettings) {
    let about =
        "Scores and pictures of the fusions being compared, or else of all, as one web page.";
    widgets::hint(ui, about);
    if session.facts().by_name.values().any(|item| item.is_colour()) {
        let help =
            "Grey strategies fuse the luminance and keep the chroma, and scores are of luminance";
        widgets::checkbox(ui, "Fuse and score luminance", help, &mut settings.reports_luminance);
    } else {
        settings.reports_luminance = false;
    }
    ui.add_enabled_ui(!session.scene().fusions.is_empty(), |ui| {
        offer(ui, session, Export::Report, "Report…", "Compare them, into a new folder");
    });
}

fn size(ui: &mut Ui, session: &mut Session) {
    let follows = &mut session.workspace.size_from_window;
    let help = "The picture's size in pixels";
    let on_screen = session.picture_size.filter(|_| *follows);
    let mut size = on_screen.unwrap_or(session.document.scene.view.size()).map(f64::from);
    let scale = NumberScale { speed: 4.0, ..NumberScale::whole(16.0..=16384.0) };
    if widgets::numbers_row(ui, "Size", &["width", "height"], help, &mut size, &scale) {
        session.document.scene.view.size = Some(size.map(|side| side as u32));
        *follows = false;
    }
    let help = "Keep the size that the 3D view has on screen";
    widgets::checkbox(ui, "As large as the 3D view", help, follows);
}
