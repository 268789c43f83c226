//! The exports of a whole series: its film, all its frames, and DICOM that joins a study.

use eframe::egui::Ui;
use voxfuse_api::{RenderFiles, Source, WriteOptions};

use super::Writer;
use super::settings::ExportSettings;
use crate::session::Session;
use crate::session::action::{Action, Export, PathPurpose};
use crate::widgets;
use crate::work::{Failure, Outcome};

/// What a [`Export::Series`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SeriesExport {
    Film,
    Frames,
    DicomValues,
    DicomColours,
}

impl SeriesExport {
    pub fn title(self) -> &'static str {
        match self {
            Self::Film => "Export the film: .gif or .png",
            Self::Frames => "Export all frames: .nii.gz, .nrrd or .mha",
            Self::DicomValues | Self::DicomColours => "Name a new folder for the DICOM files",
        }
    }

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Film => "film.gif",
            Self::Frames => "frames.nii.gz",
            Self::DicomValues => "dicom-values",
            Self::DicomColours => "dicom-displayed",
        }
    }
}

#[derive(Clone, Default)]
pub struct SeriesSettings {
    /// The study to join, and the document that it was chosen for. The files carry its patient, so
    /// it is never chosen for the user, nor kept for the next scene.
    study: Option<(u64, Source)>,
    /// Whether DICOM gets only the frame that is shown.
    is_one_frame: bool,
}

impl SeriesSettings {
    pub fn join(&mut self, session: &Session, study: Source) {
        self.study = Some((session.document.identity(), study));
    }

    fn study(&self, session: &Session) -> Option<&Source> {
        let is_current = |(document, _): &&(u64, Source)| *document == session.document.identity();
        self.study.as_ref().filter(is_current).map(|(_, study)| study)
    }
}

/// The sections of the Export panel.
pub fn show(ui: &mut Ui, session: &mut Session, settings: &mut SeriesSettings) {
    let is_4d = session.timeline().is_some();
    if is_4d {
        widgets::section(ui, "Time");
        ui.horizontal(|ui| {
            let help =
                "The view that is chosen under Picture, at each frame, as GIF or animated PNG";
            offer(ui, session, SeriesExport::Film, "Film…", help);
            let help = "The values of the volume chosen above at each frame, as one 4D file";
            offer(ui, session, SeriesExport::Frames, "All frames…", help);
        });
    }
    widgets::section(ui, "DICOM");
    choose_study(ui, session, settings);
    if is_4d {
        let help = "Write the frame that is shown, and not all of them";
        widgets::checkbox(ui, "This frame only", help, &mut settings.is_one_frame);
    }
    ui.add_enabled_ui(settings.study(session).is_some(), |ui| {
        ui.horizontal(|ui| {
            let help = "The values of the volume chosen above as a series, or its labels as a SEG";
            offer(ui, session, SeriesExport::DicomValues, "DICOM values…", help);
            let help = "Every axial slice in the colours on screen, as a series";
            offer(ui, session, SeriesExport::DicomColours, "DICOM as displayed…", help);
        });
    });
    widgets::hint(ui, "The files carry that study's patient, and are marked as for research.");
}

fn offer(ui: &mut Ui, session: &mut Session, what: SeriesExport, name: &str, help: &str) {
    if widgets::button(ui, name, help) {
        session.actions.push(Action::Browse(PathPurpose::Export(Export::Series(what))));
    }
}

fn choose_study(ui: &mut Ui, session: &mut Session, settings: &mut SeriesSettings) {
    let mut chosen = settings.study(session).cloned();
    let mut choices = vec![(None, "None".to_owned(), "Write no DICOM".to_owned())];
    let facts = session.facts();
    let scene = session.scene();
    for (name, source) in &scene.sources {
        let meta = facts.get(name).and_then(|item| item.volume.as_ref()).map(|it| it.meta());
        if meta.is_some_and(|meta| meta.series.is_some() && !meta.is_labels) {
            let mut study = Source::new(scene.locate(&source.path));
            study.series.clone_from(&source.series);
            choices.push((
                Some(study),
                format!("That of {name}"),
                format!("Join the study of {name}"),
            ));
        }
    }
    if let Some(other) = chosen.as_ref().filter(|_| choices.iter().all(|it| it.0 != chosen)) {
        let file = other.path.file_name().unwrap_or_default().display();
        choices.push((chosen.clone(), format!("That of {file}"), other.path.display().to_string()));
    }
    if widgets::list_row(ui, "Study to join", "Whose study the files join", &mut chosen, choices) {
        settings.study = chosen.map(|study| (session.document.identity(), study));
    }
    if widgets::button(ui, "Another study…", "Choose one file of a series that is not open") {
        session.actions.push(Action::Browse(PathPurpose::Study));
    }
}

pub fn writer(session: &Session, settings: &ExportSettings, what: SeriesExport) -> Outcome<Writer> {
    let mut how = WriteOptions::default();
    match what {
        SeriesExport::Film => {
            return Ok(Box::new(|library, scene, path| {
                let mut scene = scene.clone();
                scene.view.film = Some(true);
                Ok(library.render_to_files(&scene, &RenderFiles::new(path))?)
            }));
        }
        SeriesExport::Frames => how.each_frame = true,
        SeriesExport::DicomValues | SeriesExport::DicomColours => {
            let study = settings.series.study(session).cloned();
            how.dicom = Some(study.ok_or_else(|| Failure::refusal("choose the study to join"))?);
            how.each_frame = session.timeline().is_some() && !settings.series.is_one_frame;
            how.as_displayed = what == SeriesExport::DicomColours;
        }
    }
    let name = settings.volume.clone();
    Ok(Box::new(move |library, scene, path| Ok(library.write_item(scene, &name, path, &how)?)))
}
