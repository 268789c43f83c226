//! The options that set a figure, for `render` and `compare` alike.

use voxfuse_api::document::Plane;
use voxfuse_api::{FigureFormat, FigureOptions, FigureStyle, Inset, Theme};

use crate::values::numbers;

#[derive(clap::Args)]
#[group(id = "figure_style")]
#[command(next_help_heading = "Figure")]
pub struct FigureArgs {
    /// Also show this part enlarged: left, top, width and height in pixels, or as shares in 0..1. Repeat for up to four
    #[arg(long, value_name = "X,Y,W,H")]
    inset: Vec<Inset>,
    /// Show only this part of each picture, given as an inset is
    #[arg(long, value_name = "X,Y,W,H")]
    crop: Option<Inset>,
    /// Whether insets go beneath their panel instead of in its corners [default: if they are large, or more than two]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    insets_below: Option<bool>,
    /// The printed width [default: 88 for one panel, up to 180 for several]
    #[arg(long, value_name = "MM")]
    figure_width: Option<f64>,
    /// Dots per inch of a PNG [default: 300]
    #[arg(long, value_name = "N")]
    dpi: Option<u32>,
    /// The printed size of the text [default: 7]
    #[arg(long, value_name = "POINTS")]
    font_size: Option<f64>,
    /// light or dark [default: light]
    #[arg(long)]
    theme: Option<Theme>,
    /// Panels in a row
    #[arg(long, value_name = "N")]
    figure_columns: Option<usize>,
    /// Whether to letter the panels a, b, c [default: if there are several]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    letters: Option<bool>,
    /// Whether to draw colour bars [default: under slices]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    colour_bars: Option<bool>,
    /// Print TEXT in place of a name, as in pca='PCA (ours)'. Repeat for each
    #[arg(long, value_name = "NAME=TEXT", value_parser = named_text)]
    rename: Vec<[String; 2]>,
    /// The unit of a colour bar, as in pet=SUV [default: the file's]
    #[arg(long, value_name = "NAME=TEXT", value_parser = named_text)]
    unit: Vec<[String; 2]>,
}

/// A name may hold `=` itself, as that of a strategy with parameters does, so the last one counts.
fn named_text(text: &str) -> anyhow::Result<[String; 2]> {
    match text.rsplit_once('=') {
        Some((name, value)) if !name.is_empty() => Ok([name.into(), value.into()]),
        _ => anyhow::bail!("give a name, then `=`, then what it is to have"),
    }
}

impl FigureArgs {
    /// None if no option was given.
    pub fn style(&self) -> Option<FigureStyle> {
        let mut style = FigureStyle::default();
        style.insets.clone_from(&self.inset);
        style.crop = self.crop;
        style.insets_below = self.insets_below;
        style.width_mm = self.figure_width;
        style.dpi = self.dpi;
        style.font_size = self.font_size;
        style.theme = self.theme;
        style.columns = self.figure_columns;
        style.letters = self.letters;
        style.colour_bars = self.colour_bars;
        style.names = self.rename.iter().cloned().map(Into::into).collect();
        style.units = self.unit.iter().cloned().map(Into::into).collect();
        (style != FigureStyle::default()).then_some(style)
    }
}

/// What the figures of a comparison show.
#[derive(clap::Args)]
#[command(next_help_heading = "Figure")]
pub struct CompareFigureArgs {
    /// The kinds of file to write figures and plots as, separated by commas [default: pdf,svg,png]
    #[arg(long, value_name = "FORMATS", value_delimiter = ',')]
    figure_format: Vec<FigureFormat>,
    /// The subjects to show, separated by commas [default: the first four]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    cases: Vec<String>,
    /// Show this source or strategy; repeat for each, in order [default: all]
    #[arg(long, value_name = "NAME")]
    panel: Vec<String>,
    /// The plane of the slice: axial, coronal or sagittal [default: axial]
    #[arg(long)]
    plane: Option<Plane>,
    /// Its position along S, A or R [default: where the mask is largest, or the middle]
    #[arg(long, value_name = "MM", allow_negative_numbers = true)]
    at: Option<f64>,
    /// Whether to outline the mask [default: true]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    outline: Option<bool>,
    /// The values at the ends of a panel's colours, as in ct=-160,240; `*` names every strategy. Scores do not change
    #[arg(long, value_name = "NAME=LOW,HIGH", value_parser = named_window)]
    window: Vec<(String, [f64; 2])>,
    /// A panel's colour table, by name or file, as in pet=hot; `*` names every strategy
    #[arg(long, value_name = "NAME=TABLE", value_parser = named_text)]
    colour_table: Vec<[String; 2]>,
    #[command(flatten)]
    style: FigureArgs,
}

fn named_window(text: &str) -> anyhow::Result<(String, [f64; 2])> {
    let [name, ends] = named_text(text)?;
    Ok((name, numbers(&ends)?))
}

impl CompareFigureArgs {
    /// Changes what was given, and leaves the rest of `options`, which may be a saved comparison's.
    pub fn apply(&self, options: &mut FigureOptions) {
        if !self.figure_format.is_empty() {
            options.formats.clone_from(&self.figure_format);
        }
        if !self.cases.is_empty() {
            options.cases.clone_from(&self.cases);
        }
        if !self.panel.is_empty() {
            options.panels.clone_from(&self.panel);
        }
        if self.plane.is_some() {
            options.plane = self.plane;
            // It was a position along another axis.
            options.at_mm = None;
        }
        options.at_mm = self.at.or(options.at_mm);
        options.outline = self.outline.or(options.outline);
        options.windows.extend(self.window.iter().cloned());
        for [name, table] in &self.colour_table {
            // A saved comparison looks for files beside itself.
            let file = std::fs::canonicalize(table).ok().filter(|path| path.is_file());
            let table = file.map_or(table.clone(), |file| file.display().to_string());
            options.colour_tables.insert(name.clone(), table);
        }
        options.style.update(&self.style.style().unwrap_or_default());
    }
}
