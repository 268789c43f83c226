//! Plots of the scores: whole sheets of them for files, and one at a time for the report's page.

use voxfuse_figure::{
    Figure, FigureError, FigureStyle, Heading, Observation, SpreadPlot, SpreadPlots, SweepPlot,
    SweepPlots,
};
use voxfuse_plugin::Better;

use crate::error::Result;
use crate::escape::html;
use crate::results::{Results, Subject};
use crate::scoring::Column;
use crate::statistics::mean;
use crate::strategy::{Basis, Strategy, Sweep};

/// A plot in the page is about 300 pixels wide, at which this gives text of 12 pixels.
const WIDTH_IN_PAGE_MM: f64 = 80.0;
const FONT_SIZE_IN_PAGE: f64 = 9.0;

/// Each metric's scores over a cohort's subjects. None if there are none on `basis`.
pub(super) fn spread_figure(
    results: &Results,
    basis: Basis,
    style: &FigureStyle,
) -> Result<Option<Figure>> {
    let mut sheet = spread_plots(results, basis);
    sheet.methods.iter_mut().for_each(|name| *name = style.name_of(name).to_owned());
    let is_wanted = results.is_cohort() && !sheet.plots.is_empty();
    Ok(is_wanted.then(|| sheet.figure(style)).transpose()?)
}

/// Each metric against each swept parameter. None without a sweep.
pub(super) fn sweep_figure(results: &Results, style: &FigureStyle) -> Result<Option<Figure>> {
    let mut sheet = sweep_plots(results);
    sheet.series.iter_mut().for_each(|name| *name = style.name_of(name).to_owned());
    Ok((!sheet.plots.is_empty()).then(|| sheet.figure(style)).transpose()?)
}

/// The box plots as HTML. A dot leads to its subject's page.
pub(super) fn spreads(results: &Results, basis: Basis) -> String {
    let SpreadPlots { methods, plots, .. } = spread_plots(results, basis);
    in_page(plots.into_iter().map(|mut plot| {
        let heading = std::mem::take(&mut plot.heading);
        let alone = SpreadPlots { methods: methods.clone(), plots: vec![plot], has_key: false };
        (heading, alone.figure(&style_in_page()))
    }))
}

/// The sweeps as HTML.
pub(super) fn sweeps(results: &Results) -> String {
    let SweepPlots { series, plots } = sweep_plots(results);
    in_page(plots.into_iter().map(|mut plot| {
        let heading = std::mem::take(&mut plot.heading);
        let alone = SweepPlots { series: series.clone(), plots: vec![plot] };
        (heading, alone.figure(&style_in_page()))
    }))
}

fn style_in_page() -> FigureStyle {
    let mut style = FigureStyle::default();
    style.width_mm = Some(WIDTH_IN_PAGE_MM);
    style.font_size = Some(FONT_SIZE_IN_PAGE);
    style
}

/// Empty if there are no plots.
fn in_page(plots: impl Iterator<Item = (Heading, Result<Figure, FigureError>)>) -> String {
    let mut figures = String::new();
    for (Heading { title, note }, figure) in plots {
        let svg = figure.and_then(|figure| figure.to_inline_svg(&title));
        figures += &format!(
            "<figure class=plot><figcaption><b>{}</b> <span>{}</span></figcaption>{}</figure>",
            html(&title),
            html(&note),
            svg.unwrap_or_else(|error| html(&error.to_string()))
        );
    }
    if figures.is_empty() { figures } else { format!("<div class=plots>{figures}</div>") }
}

fn heading_of(metric: &Column, basis: Basis) -> Heading {
    let on_views = if basis == Basis::View { " of 3D views" } else { "" };
    Heading {
        title: format!("{}{on_views}", metric.symbol),
        note: metric.way(["higher is better", "lower is better"]).into(),
    }
}

fn spread_plots(results: &Results, basis: Basis) -> SpreadPlots {
    let methods = results.scored_on(basis);
    let mut plots = Vec::new();
    for metric in &results.metrics {
        let of_method = |method: &&str| -> Vec<Observation> {
            let observe = |subject: &Subject| {
                let value = subject.value(basis, method, &metric.key)?;
                let tooltip =
                    subject.subject.as_ref().map(|name| format!("{name}: {}", value as f32));
                Some(Observation { value, tooltip, link: subject.page.clone() })
            };
            results.subjects.iter().filter_map(observe).collect()
        };
        let observations: Vec<_> = methods.iter().map(of_method).collect();
        if observations.iter().any(|scores| !scores.is_empty()) {
            plots.push(SpreadPlot { heading: heading_of(metric, basis), observations });
        }
    }
    SpreadPlots { methods: methods.into_iter().map(Into::into).collect(), plots, has_key: true }
}

fn sweep_plots(results: &Results) -> SweepPlots {
    let strategies = results.strategies.iter();
    let mut swept: Vec<(&Strategy, &Sweep)> =
        strategies.filter_map(|strategy| Some((strategy, strategy.sweep.as_ref()?))).collect();
    let series = distinct(swept.iter().map(|(_, sweep)| &sweep.series));
    let parameters = distinct(swept.iter().map(|(_, sweep)| &sweep.param));
    swept.sort_by(|(_, a), (_, b)| a.value.total_cmp(&b.value));

    let mut plots = Vec::new();
    for basis in Basis::ALL {
        for parameter in &parameters {
            for metric in &results.metrics {
                let point = |(strategy, sweep): &(&Strategy, &Sweep)| {
                    let score =
                        |subject: &Subject| subject.value(basis, &strategy.name, &metric.key);
                    let scores: Vec<f64> = results.subjects.iter().filter_map(score).collect();
                    Some([sweep.value, mean(&scores)?])
                };
                let line = |name: &String| -> Vec<[f64; 2]> {
                    let is_own = |sweep: &Sweep| sweep.series == *name && sweep.param == *parameter;
                    swept.iter().filter(|(_, sweep)| is_own(sweep)).filter_map(point).collect()
                };
                let lines: Vec<_> = series.iter().map(line).collect();
                if lines.iter().any(|line| !line.is_empty()) {
                    plots.push(SweepPlot {
                        heading: heading_of(metric, basis),
                        parameter: parameter.clone(),
                        higher_is_better: metric.better.map(|better| better == Better::Higher),
                        lines,
                    });
                }
            }
        }
    }
    SweepPlots { series, plots }
}

/// Each of `names` once, in the order of their first use.
fn distinct<'a>(names: impl Iterator<Item = &'a String>) -> Vec<String> {
    let mut found = Vec::new();
    for name in names {
        if !found.contains(name) {
            found.push(name.clone());
        }
    }
    found
}
