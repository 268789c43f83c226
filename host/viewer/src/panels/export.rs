//! The Export panel.

use eframe::egui::{self, RichText, Ui};
use voxfuse_scene::file::Pane;

use super::volume_choices;
use crate::actions::Action;
use crate::dialogs::Purpose;
use crate::export::{Export, Settings};
use crate::session::Session;
use crate::views::pane_choices;
use crate::widgets::{self, Scale};

pub fn show(ui: &mut Ui, session: &mut Session, settings: &mut Settings) {
    let mut wanted = None;
    let mut offer = |ui: &mut Ui, what: Export, name: &str, help: &str| {
        wanted = widgets::button(ui, name, help).then_some(what).or(wanted)
    };

    widgets::section(ui, "Picture");
    widgets::list_row(
        ui,
        "View",
        "Which view to draw, as it is zoomed and placed now",
        &mut settings.pane,
        pane_choices(),
    );
    size(ui, session);
    let view = &mut session.document.scene.view;
    let (mut legend, mut letters) = (view.legend == Some(true), view.annotations == Some(true));
    ui.horizontal(|ui| {
        if widgets::checkbox(
            ui,
            "Legend",
            "List the layers and labels beside the picture",
            &mut legend,
        ) {
            view.legend = legend.then_some(true);
        }
        if settings.pane == Pane::Volume
            && widgets::checkbox(
                ui,
                "Orientation letters",
                "Mark the patient's sides",
                &mut letters,
            )
        {
            view.annotations = letters.then_some(true);
        }
    });
    ui.horizontal(|ui| {
        offer(ui, Export::Picture, "Picture…", "Write the view as a PNG");
        let is_scene = settings.pane != Pane::Projection;
        ui.add_enabled_ui(is_scene, |ui| {
            offer(
                ui,
                Export::Command,
                "Command line…",
                "Write a scene of this view, and copy the command that renders it",
            )
        });
    });
    if let Some(command) = &settings.last_command {
        ui.add(egui::Label::new(RichText::new(command).monospace()).wrap().selectable(true));
    }

    widgets::section(ui, "Animation");
    widgets::slider_row(
        ui,
        "Frames",
        "How many pictures",
        &mut settings.frames,
        &Scale::whole(2.0..=180.0),
    );
    widgets::slider_row(
        ui,
        "Each second",
        "How many pictures a second",
        &mut settings.fps,
        &Scale::whole(1.0..=50.0),
    );
    widgets::slider_row(
        ui,
        "Sweep, degrees",
        "The angle that the projections cover",
        &mut settings.sweep_deg,
        &Scale::whole(10.0..=360.0),
    );
    ui.horizontal(|ui| {
        offer(
            ui,
            Export::Turntable,
            "3D turn…",
            "The 3D view going once round, as GIF or animated PNG",
        );
        offer(
            ui,
            Export::Projections,
            "Rotating projection…",
            "The projection view's turn, as GIF or animated PNG",
        );
    });

    widgets::section(ui, "Volume and mesh");
    let choices = volume_choices(session, "");
    if choices.iter().all(|choice| choice.0 != settings.volume) {
        settings.volume = session.scene().view.show.first().cloned().unwrap_or_default();
    }
    offer(
        ui,
        Export::Displayed,
        "Volume as displayed…",
        "Every slice in the colours on screen, as NIfTI, NRRD, MetaImage or TIFF",
    );
    if widgets::list_row(
        ui,
        "Volume",
        "Whose values or surface to write",
        &mut settings.volume,
        choices,
    ) {
        settings.level = None;
    }
    let item = session.items().get(&settings.volume).cloned().unwrap_or_default();
    if let Some(appearance) = &item.appearance {
        let (curve, help) = (appearance.display(), "The value that the mesh encloses");
        let level = settings.level.get_or_insert_with(|| {
            super::plot::rounded(
                f64::from(curve.min + curve.max) / 2.0,
                f64::from(curve.max - curve.min),
            )
        });
        let scale = Scale::free(f64::from(curve.max - curve.min).max(1e-6) / 300.0);
        widgets::row(ui, "Surface at", help, |ui| {
            widgets::number(ui, "Surface at", help, level, &scale, ui.available_width())
        });
    }
    ui.horizontal(|ui| {
        offer(ui, Export::Values, "Values…", "Its voxels after processing or fusion, with their provenance");
        let help = "The surface at that value, or the visible labels, as STL, PLY, OBJ or GLB. A colour volume has none";
        ui.add_enabled_ui(item.appearance.is_some() || item.labels.is_some(), |ui| offer(ui, Export::Mesh, "Mesh…", help));
    });

    if settings.launcher.is_some() {
        widgets::section(ui, "Report");
        widgets::hint(
            ui,
            "Scores and pictures of the fusions being compared, or else of all, as one web page.",
        );
        ui.add_enabled_ui(!session.scene().fusions.is_empty(), |ui| {
            offer(ui, Export::Report, "Report…", "Run `voxfuse compare` on them, into a new folder")
        });
    }
    session.actions.extend(wanted.map(|what| Action::Browse(Purpose::Export(what))));
}

fn size(ui: &mut Ui, session: &mut Session) {
    let (follows, help) = (&mut session.workspace.size_from_window, "The picture's size in pixels");
    let on_screen = session.picture_size.filter(|_| *follows);
    let mut size = on_screen.unwrap_or(session.document.scene.view.size()).map(f64::from);
    let scale = Scale { speed: 4.0, ..Scale::whole(16.0..=16384.0) };
    if widgets::row(ui, "Size", help, |ui| {
        widgets::numbers(ui, "Size", &["width", "height"], help, &mut size, &scale)
    }) {
        (session.document.scene.view.size, *follows) = (Some(size.map(|side| side as u32)), false);
    }
    widgets::checkbox(
        ui,
        "As large as the 3D view",
        "Keep the size that the 3D view has on screen",
        follows,
    );
}
