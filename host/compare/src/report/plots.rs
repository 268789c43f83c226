//! Plots as inline SVG, which take their colours from the page's style.

use crate::escape::html;
use crate::statistics::mean;
use crate::{Basis, Column, Results, Strategy};

const WIDTH: f64 = 280.0;
/// As many colours as the style sheet has for series.
const COLOURS: usize = 6;

/// A scale from values to a stretch of the picture, with round ticks.
struct Axis {
    values: [f64; 2],
    pixels: [f64; 2],
}

impl Axis {
    fn over(values: impl Iterator<Item = f64>, pixels: [f64; 2]) -> Option<Self> {
        let [low, high] =
            values.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
        let size = low.abs().max(high.abs());
        let margin =
            if high - low > 1e-9 * size { (high - low) * 0.06 } else { (size * 0.05).max(1e-3) };
        Some(Self { values: [low - margin, high + margin], pixels })
    }

    fn place(&self, value: f64) -> f64 {
        let share = (value - self.values[0]) / (self.values[1] - self.values[0]);
        self.pixels[0] + share * (self.pixels[1] - self.pixels[0])
    }

    /// Each tick's place and text.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let rough = (self.values[1] - self.values[0]) / 5.0;
        let power = 10_f64.powf(rough.log10().floor());
        let step = power
            * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= rough).unwrap_or(10.0);
        let decimals = (-(step.log10() + 1e-9).floor()).max(0.0) as usize;
        let numbers =
            (self.values[0] / step).ceil() as i64..=(self.values[1] / step).floor() as i64;
        numbers
            .take(8)
            .map(move |n| (self.place(n as f64 * step), format!("{:.decimals$}", n as f64 * step)))
    }
}

fn frame(metric: &Column, height: f64, body: &str) -> String {
    let (title, way) =
        (html(&metric.title), metric.way(["↑ higher is better", "↓ lower is better"]));
    format!(
        "<figure class=plot><figcaption title=\"{title}\"><b>{}</b> <span>{way}</span></figcaption>\
         <svg viewBox=\"0 0 {WIDTH} {height}\" role=img aria-label=\"{title}\">{body}</svg></figure>",
        html(&metric.symbol)
    )
}

fn values(results: &Results, basis: Basis, strategy: &str, metric: &Column) -> Vec<f64> {
    results
        .subjects
        .iter()
        .filter_map(|subject| subject.value(basis, strategy, &metric.key))
        .collect()
}

/// For each swept parameter, each metric against it, with a line for each series.
pub(super) fn sweeps(results: &Results) -> String {
    let mut page = String::new();
    for basis in Basis::ALL {
        let scored = results.scored_on(basis);
        let swept =
            results.strategies.iter().filter(|strategy| scored.contains(&strategy.name.as_str()));
        let mut by_param: Vec<(&str, Vec<Series>)> = Vec::new();
        for (strategy, sweep) in
            swept.filter_map(|strategy| Some((strategy, strategy.sweep.as_ref()?)))
        {
            entry(entry(&mut by_param, &sweep.param), &sweep.series).push((sweep.value, strategy));
        }
        for (param, mut series) in by_param {
            series.iter_mut().for_each(|(_, points)| points.sort_by(|a, b| a.0.total_cmp(&b.0)));
            let key = |(n, (name, _)): (usize, &Series)| {
                format!("<span class=\"key s{}\">{}</span>", n % COLOURS, html(name))
            };
            let keys: String = series.iter().enumerate().map(key).collect();
            let plots: String = results
                .metrics
                .iter()
                .filter_map(|metric| sweep(results, basis, metric, &series))
                .collect();
            let on = if basis == Basis::View { ", on 3D views" } else { "" };
            page += &format!(
                "<h3>Against <code>{}</code>{on}</h3><p class=keys>{keys}</p><div class=plots>{plots}</div>",
                html(param)
            );
        }
    }
    page
}

/// A line's name, and the parameter's value and the strategy at each point.
type Series<'a> = (&'a str, Vec<(f64, &'a Strategy)>);

fn entry<'a, 'b, T: Default>(list: &'b mut Vec<(&'a str, T)>, name: &'a str) -> &'b mut T {
    let index = list.iter().position(|(known, _)| *known == name).unwrap_or(list.len());
    if index == list.len() {
        list.push((name, T::default()));
    }
    &mut list[index].1
}

fn sweep(results: &Results, basis: Basis, metric: &Column, series: &[Series]) -> Option<String> {
    let point = |&(x, strategy): &(f64, &Strategy)| {
        Some([x, mean(&values(results, basis, &strategy.name, metric))?])
    };
    let lines: Vec<Vec<[f64; 2]>> =
        series.iter().map(|(_, points)| points.iter().filter_map(point).collect()).collect();
    let across = Axis::over(lines.iter().flatten().map(|point| point[0]), [46.0, WIDTH - 6.0])?;
    let up = Axis::over(lines.iter().flatten().map(|point| point[1]), [138.0, 6.0])?;
    let mut body = String::new();
    for (y, text) in up.ticks() {
        body += &format!(
            "<path class=rule d=\"M46 {y:.1}H{WIDTH}\"/><text x=41 y={:.1} text-anchor=end>{text}</text>",
            y + 3.5
        );
    }
    for (x, text) in across.ticks() {
        body += &format!("<text x={x:.1} y=155 text-anchor=middle>{text}</text>");
    }
    for (n, line) in lines.iter().enumerate() {
        let path: Vec<_> = line
            .iter()
            .map(|&[x, y]| format!("{:.1},{:.1}", across.place(x), up.place(y)))
            .collect();
        body += &format!("<g class=s{}><polyline points=\"{}\"/>", n % COLOURS, path.join(" "));
        for &[x, y] in line {
            body += &format!(
                "<circle cx={:.1} cy={:.1} r=3><title>{x}: {}</title></circle>",
                across.place(x),
                up.place(y),
                y as f32
            );
        }
        body += "</g>";
    }
    Some(frame(metric, 160.0, &body))
}

/// For each metric, a strip for each strategy with a dot for each subject and a mark at the mean.
pub(super) fn spreads(results: &Results, basis: Basis) -> String {
    const STRIP: f64 = 40.0;
    let names = results.scored_on(basis);
    let plot = |metric: &Column| {
        let strips: Vec<Vec<f64>> =
            names.iter().map(|name| values(results, basis, name, metric)).collect();
        let across = Axis::over(strips.iter().flatten().copied(), [12.0, WIDTH - 12.0])?;
        let (bottom, mut body) = (STRIP * names.len() as f64, String::new());
        for (x, text) in across.ticks() {
            body += &format!(
                "<path class=rule d=\"M{x:.1} 0V{bottom}\"/><text x={x:.1} y={} text-anchor=middle>{text}</text>",
                bottom + 14.0
            );
        }
        for (n, (name, strip)) in names.iter().zip(&strips).enumerate() {
            let y = STRIP * n as f64 + 25.0;
            body += &format!(
                "<text class=name x=0 y={}>{}</text><g class=\"dots s{}\">",
                y - 9.0,
                html(name),
                n % COLOURS
            );
            body.extend(
                strip.iter().map(|&value| {
                    format!("<circle cx={:.1} cy={y} r=\"3.5\"/>", across.place(value))
                }),
            );
            body += "</g>";
            body.extend(mean(strip).map(|mean| {
                format!("<path class=mean d=\"M{:.1} {}v14\"/>", across.place(mean), y - 7.0)
            }));
        }
        Some(frame(metric, bottom + 20.0, &body))
    };
    format!(
        "<div class=plots>{}</div>",
        results.metrics.iter().filter_map(plot).collect::<String>()
    )
}
