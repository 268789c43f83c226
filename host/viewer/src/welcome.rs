//! The window with nothing open.

use std::path::{Path, PathBuf};

use eframe::egui::{self, Align2, Color32, FontId, Rect, RichText, Stroke, Ui, vec2};

use crate::files::Files;
use crate::icons::Icon;
use crate::session::Session;
use crate::session::action::{Action, OpenRequest, PathPurpose};
use crate::{theme, widgets};

const WIDTH: f32 = 440.0;

pub fn show(ui: &mut Ui, session: &mut Session, files: &Files) {
    let recent = &files.state.recent[..files.state.recent.len().min(5)];
    let height = 270.0 + 30.0 * recent.len() as f32;
    let page = Rect::from_center_size(ui.max_rect().center(), vec2(WIDTH, height));
    ui.scope_builder(egui::UiBuilder::new().max_rect(page), |ui| {
        ui.horizontal(|ui| {
            let (logo, _) = ui.allocate_exact_size(vec2(44.0, 44.0), egui::Sense::hover());
            Icon::Fusion.paint(ui.painter(), logo.shrink(2.0), theme::ACCENT);
            ui.label(RichText::new("voxfuse").size(36.0));
        });
        if files.is_opening() {
            ui.label(RichText::new("Opening…").size(15.0).weak());
            return;
        }
        ui.label(RichText::new("Drop scans here, and they are fused at once.").size(15.0).weak());
        ui.add_space(18.0);
        if entry(
            ui,
            Icon::Folder,
            "Open scans or a scene",
            "DICOM, NIfTI, NRRD, MetaImage, FreeSurfer, TIFF and more",
        ) {
            session.actions.push(Action::Browse(PathPurpose::Open));
        }
        if entry(ui, Icon::Play, "Try the demo", "A head phantom as CT, MRI and PET") {
            session.actions.push(Action::Demo);
        }
        if !recent.is_empty() {
            widgets::section(ui, "Recent");
        }
        for paths in recent {
            let (names, places) = describe(paths);
            let (response, ink) =
                widgets::painted_button(ui, vec2(WIDTH, 25.0), &names, &places, false);
            widgets::paint_text(ui, response.rect.shrink2(vec2(8.0, 0.0)), &names, ink);
            if response.clicked() {
                session.actions.push(Action::Open(OpenRequest::of(paths.clone())));
            }
        }
    });
}

fn entry(ui: &mut Ui, icon: Icon, name: &str, help: &str) -> bool {
    let size = vec2(WIDTH, 58.0);
    ui.painter().rect_filled(
        Rect::from_min_size(ui.next_widget_position(), size),
        4,
        theme::RAISED,
    );
    let (response, _) = widgets::painted_button(ui, size, name, help, false);
    let left = response.rect.left_center();
    icon.paint(
        ui.painter(),
        Rect::from_center_size(left + vec2(28.0, 0.0), vec2(24.0, 24.0)),
        theme::ACCENT,
    );
    ui.painter().text(
        left + vec2(56.0, -9.0),
        Align2::LEFT_CENTER,
        name,
        FontId::proportional(15.5),
        theme::TEXT,
    );
    ui.painter().text(
        left + vec2(56.0, 11.0),
        Align2::LEFT_CENTER,
        help,
        theme::small(),
        theme::WEAK,
    );
    response.clicked()
}

/// The names of some files on one line, and their whole paths on several.
pub fn describe(paths: &[PathBuf]) -> (String, String) {
    let each = |text: fn(&Path) -> String, between: &str| {
        paths.iter().map(|path| text(path)).collect::<Vec<_>>().join(between)
    };
    let name =
        |path: &Path| path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned();
    (each(name, " + "), each(|path| path.display().to_string(), "\n"))
}

/// Outlines the window while files are held over it.
pub fn drop_target(context: &egui::Context) {
    if context.input(|input| input.raw.hovered_files.is_empty()) {
        return;
    }
    let painter = context.layer_painter(egui::LayerId::new(
        egui::Order::Foreground,
        egui::Id::unique("drop target"),
    ));
    let window = context.content_rect();
    painter.rect(
        window.shrink(6.0),
        8,
        Color32::from_black_alpha(170),
        Stroke::new(2.0, theme::ACCENT),
        egui::StrokeKind::Inside,
    );
    painter.text(
        window.center(),
        Align2::CENTER_CENTER,
        "Drop to open",
        FontId::proportional(26.0),
        theme::TEXT,
    );
}
