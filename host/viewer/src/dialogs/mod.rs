//! Questions that must be answered before anything else.

mod browser;

use browser::Browser;
pub use browser::Purpose;
use eframe::egui::{self, Align, Layout, Ui};
use voxfuse_formats::Series;

use crate::actions::{self, Action};
use crate::files::Files;
use crate::messages::Level;
use crate::opening::Request;
use crate::session::Session;
use crate::store::Orphan;
use crate::{theme, widgets};

const MOUSE: [(&str, &str); 11] = [
    ("Click or drag a slice", "Move the crosshair"),
    ("Wheel, Up and Down", "Step through slices; with Shift, ten at a time"),
    ("Ctrl+wheel, pinch", "Zoom a slice"),
    ("Middle or Shift drag", "Pan"),
    ("Right drag on a slice", "Window and level of the selected source"),
    ("Drag in 3D", "Turn"),
    ("Wheel or right drag in 3D", "Zoom"),
    ("Click in 3D", "Move the crosshair to that surface"),
    ("Drag a view's title", "Rearrange the tiles"),
    ("Double-click a view's title", "Show it alone, or go back"),
    ("Ctrl+Plus, Ctrl+Minus", "Scale the whole interface"),
];

pub enum Dialog {
    Browse(Box<Browser>),
    /// Which series of the request's source at `position` to open.
    Series {
        request: Request,
        position: usize,
        series: Vec<(Series, bool)>,
    },
    /// Whether to save before this action.
    Unsaved(Action),
    Recover(Orphan),
    Shortcuts,
}

impl Dialog {
    pub fn browse(purpose: Purpose, session: &Session) -> Self {
        Self::Browse(Box::new(Browser::new(purpose, session)))
    }

    pub fn series(request: Request, position: usize, series: Vec<Series>) -> Self {
        Self::Series {
            request,
            position,
            series: series.into_iter().map(|series| (series, false)).collect(),
        }
    }

    /// Shows it, and gives it back unless it has been answered.
    pub fn show(
        mut self,
        context: &egui::Context,
        session: &mut Session,
        files: &mut Files,
    ) -> Option<Self> {
        let id = egui::Id::unique("dialog").with(std::mem::discriminant(&self));
        let shown =
            egui::Modal::new(id).frame(theme::card().inner_margin(18)).show(context, |ui| {
                ui.set_width(460.0);
                match &mut self {
                    Self::Browse(browser) => browser.show(ui, session),
                    Self::Series { request, position, series } => {
                        choose_series(ui, session, request, *position, series)
                    }
                    Self::Unsaved(next) => ask_to_save(ui, session, next),
                    Self::Recover(orphan) => offer_recovery(ui, session, files, orphan),
                    Self::Shortcuts => list_shortcuts(ui),
                }
            });
        let is_over = shown.inner || shown.should_close();
        if is_over {
            context.request_repaint();
        }
        (!is_over).then_some(self)
    }
}

/// A dialog's last line, from the right. Like `add`, it tells whether the dialog is over.
fn buttons(ui: &mut Ui, add: impl FnOnce(&mut Ui) -> bool) -> bool {
    ui.add_space(10.0);
    ui.allocate_ui_with_layout(
        egui::vec2(ui.available_width(), 26.0),
        Layout::right_to_left(Align::Center),
        |ui| {
            ui.spacing_mut().button_padding = egui::vec2(14.0, 5.0);
            add(ui)
        },
    )
    .inner
}

fn cancel(ui: &mut Ui) -> bool {
    widgets::button(ui, "Cancel", "Leave everything as it is (Escape)")
}

fn ask_to_save(ui: &mut Ui, session: &mut Session, next: &Action) -> bool {
    ui.heading("Save the changes?");
    ui.label(format!("{} has changes that would be lost.", session.document.title()));
    buttons(ui, |ui| {
        let saves = widgets::main_button(ui, "Save", "Save the scene, then go on");
        let cancels = cancel(ui);
        let discards = widgets::button(ui, "Discard", "Go on without saving");
        if saves {
            session.actions.extend([Action::Save, next.clone()]);
        } else if discards {
            session.actions.push(Action::Discarding(Box::new(next.clone())));
        }
        saves || cancels || discards
    })
}

fn offer_recovery(ui: &mut Ui, session: &mut Session, files: &mut Files, orphan: &Orphan) -> bool {
    ui.heading("Recover unsaved work?");
    ui.label(format!("voxfuse ended while {} had unsaved changes.", orphan.title));
    buttons(ui, |ui| {
        let recovers = widgets::main_button(ui, "Recover", "Open the scene as it was");
        let waits = widgets::button(ui, "Later", "Ask again next time");
        let discards = widgets::button(ui, "Discard", "Delete those changes for good");
        if discards {
            orphan.discard();
        } else if recovers && let Err(error) = files.recover(session, orphan) {
            session.messages.tell(Level::Error, error);
        }
        recovers || waits || discards
    })
}

fn choose_series(
    ui: &mut Ui,
    session: &mut Session,
    request: &mut Request,
    position: usize,
    series: &mut [(Series, bool)],
) -> bool {
    ui.heading("Choose series");
    let source = request.sources[position].clone();
    ui.weak(format!("{} holds {}. Two or more are fused.", source.path.display(), series.len()));
    egui::ScrollArea::vertical().max_height(320.0).auto_shrink([false, true]).show(ui, |ui| {
        for (series, is_chosen) in series.iter_mut() {
            let size =
                format!("{} images of {} × {}", series.images, series.size[0], series.size[1]);
            let name = format!("{}  {}  {}", series.id, series.modality, series.description);
            widgets::with_trailing(
                ui,
                |ui| drop(ui.weak(if series.images > 0 { &size } else { "" })),
                |ui| {
                    ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
                    widgets::checkbox(ui, name.trim_end(), "Open this series", is_chosen)
                },
            );
        }
    });
    let chosen = series.iter().filter(|(_, is_chosen)| *is_chosen).map(|(series, _)| {
        let mut source = source.clone();
        source.series = Some(series.id.clone());
        source
    });
    let chosen: Vec<_> = chosen.collect();
    buttons(ui, |ui| {
        let opens = ui
            .add_enabled_ui(!chosen.is_empty(), |ui| {
                widgets::main_button(ui, "Open", "Open the ticked series")
            })
            .inner;
        if opens {
            request.sources.splice(position..=position, chosen);
            session.actions.push(Action::Open(request.clone()));
        }
        cancel(ui) || opens
    })
}

fn list_shortcuts(ui: &mut Ui) -> bool {
    let window = ui.ctx().content_rect();
    ui.set_width(940.0_f32.min(window.width() - 60.0));
    ui.heading("Keys and mouse");
    let commands = actions::commands().into_iter().filter(|command| command.keys.is_some());
    let keys: Vec<_> = commands
        .map(|command| (command.keys_text(ui.ctx()), command.name.trim_end_matches('…')))
        .collect();
    let mouse = MOUSE.map(|(gesture, does)| (gesture.to_owned(), does));
    egui::ScrollArea::both().max_height(window.height() - 150.0).show(ui, |ui| {
        ui.spacing_mut().interact_size.y = 0.0;
        ui.horizontal_top(|ui| {
            for (n, column) in keys.chunks(keys.len().div_ceil(2)).chain([&mouse[..]]).enumerate() {
                egui::Grid::new(n).spacing([12.0, 5.0]).show(ui, |ui| {
                    for (input, does) in column {
                        ui.colored_label(theme::ACCENT, input);
                        ui.label(*does);
                        ui.end_row();
                    }
                });
                ui.add_space(18.0);
            }
        });
    });
    buttons(ui, |ui| widgets::main_button(ui, "Close", "Close this list (Escape)"))
}
