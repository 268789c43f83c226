//! Choosing among the series of a DICOM folder.

use eframe::egui::{self, Ui};
use voxfuse_formats::Series;

use super::frame::{buttons, cancel};
use crate::files::SeriesQuestion;
use crate::session::Session;
use crate::session::action::{Action, OpenRequest};
use crate::widgets;

pub struct SeriesChooser {
    question: SeriesQuestion,
    ticked: Vec<bool>,
}

impl SeriesChooser {
    pub fn new(question: SeriesQuestion) -> Self {
        Self { ticked: vec![false; question.series.len()], question }
    }

    /// Tells whether the dialog is over.
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) -> bool {
        let SeriesQuestion { request, position, series } = &self.question;
        ui.heading("Choose series");
        let folder = request.sources[*position].path.display();
        ui.weak(format!("{folder} holds {}. Two or more are fused.", series.len()));
        egui::ScrollArea::vertical().max_height(320.0).auto_shrink([false, true]).show(ui, |ui| {
            for (series, is_ticked) in series.iter().zip(&mut self.ticked) {
                series_row(ui, series, is_ticked);
            }
        });
        buttons(ui, |ui| {
            let open = |ui: &mut Ui| widgets::main_button(ui, "Open", "Open the ticked series");
            let opens = ui.add_enabled_ui(self.ticked.contains(&true), open).inner;
            if opens {
                session.actions.push(Action::Open(self.answer()));
            }
            cancel(ui) || opens
        })
    }

    /// The request, with a source for each ticked series in place of the folder.
    fn answer(&self) -> OpenRequest {
        let SeriesQuestion { request, position, series } = &self.question;
        let ticked = series.iter().zip(&self.ticked).filter(|(_, is_ticked)| **is_ticked);
        let sources = ticked.map(|(series, _)| {
            let mut source = request.sources[*position].clone();
            source.series = Some(series.id.clone());
            source
        });
        let mut answer = request.clone();
        answer.sources.splice(*position..=*position, sources);
        answer
    }
}

fn series_row(ui: &mut Ui, series: &Series, is_ticked: &mut bool) {
    let size = |ui: &mut Ui| {
        if series.images > 0 {
            ui.weak(format!("{} images of {} × {}", series.images, series.size[0], series.size[1]));
        }
    };
    let name = format!("{}  {}  {}", series.id, series.modality, series.description);
    widgets::with_trailing(ui, size, |ui| {
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
        widgets::checkbox(ui, name.trim_end(), "Open this series", is_ticked)
    });
}
