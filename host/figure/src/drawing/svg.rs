//! A page as SVG: a file of its own, or an element of a web page.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::font::Weight;
use super::marks::{Align, Dot, Mark, Paint, Point, Rect, Text};
use super::page::{POINTS_PER_MM, Page};
use crate::{FigureError, Raster};

/// The text was measured in the first. The next three are about as wide.
const FONT_FAMILY: &str = "'Noto Sans', Arial, Helvetica, 'Liberation Sans', sans-serif";

pub(super) fn file(page: &Page) -> Result<String, FigureError> {
    let [width, height] = page.size;
    let [width_mm, height_mm] = page.size.map(|side| side / POINTS_PER_MM);
    let mut writer = SvgWriter { page, is_inline: false, svg: String::new() };
    if !page.is_transparent {
        writer.area(&Rect::new([0.0; 2], page.size).corners(), Paint::Paper);
    }
    let marks = writer.finish()?;
    Ok(format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
         width=\"{width_mm:.2}mm\" height=\"{height_mm:.2}mm\" viewBox=\"0 0 {width:.2} {height:.2}\" \
         font-family=\"{FONT_FAMILY}\">\n{marks}</svg>\n"
    ))
}

pub(super) fn inline(page: &Page, label: &str) -> Result<String, FigureError> {
    let [width, height] = page.size;
    let marks = SvgWriter { page, is_inline: true, svg: String::new() }.finish()?;
    Ok(format!(
        "<svg viewBox=\"0 0 {width:.2} {height:.2}\" role=\"group\" aria-label=\"{}\" \
         font-family=\"{FONT_FAMILY}\">\n{marks}</svg>",
        escaped(label)
    ))
}

struct SvgWriter<'a> {
    page: &'a Page,
    is_inline: bool,
    svg: String,
}

impl SvgWriter<'_> {
    fn finish(mut self) -> Result<String, FigureError> {
        for mark in &self.page.marks {
            match mark {
                Mark::Image { pixels, frame } => self.image(pixels, *frame)?,
                Mark::Area { corners, paint } => self.area(corners, *paint),
                Mark::Lines { lines, width, paint } => self.lines(lines, *width, *paint),
                Mark::Dot(dot) => self.dot(dot),
                Mark::Text(text) => self.text(text),
            }
        }
        Ok(self.svg)
    }

    /// The attributes that set `property`, which is `fill` or `stroke`.
    fn paint(&self, property: &str, paint: Paint) -> String {
        let variable = match paint {
            Paint::Paper => Some("paper"),
            Paint::Ink => Some("ink"),
            Paint::Faint => Some("faint"),
            Paint::Rule => Some("rule"),
            Paint::Fixed(_) => None,
        };
        if let Some(variable) = variable.filter(|_| self.is_inline) {
            return format!("style=\"{property}:var(--{variable})\"");
        }
        let [red, green, blue, opacity] = self.page.colour(paint);
        let mut attributes = format!("{property}=\"#{red:02x}{green:02x}{blue:02x}\"");
        if opacity < u8::MAX {
            attributes += &format!(" {property}-opacity=\"{:.2}\"", f32::from(opacity) / 255.0);
        }
        attributes
    }

    fn image(&mut self, pixels: &Raster, frame: Rect) -> Result<(), FigureError> {
        let Rect { left, top, width, height } = frame;
        self.svg += &format!(
            "<image x=\"{left:.2}\" y=\"{top:.2}\" width=\"{width:.2}\" height=\"{height:.2}\" \
             preserveAspectRatio=\"none\" xlink:href=\"data:image/png;base64,{}\"/>\n",
            STANDARD.encode(pixels.to_png(None)?)
        );
        Ok(())
    }

    fn area(&mut self, corners: &[Point], paint: Paint) {
        self.svg += &format!("<path d=\"{}Z\" {}/>\n", path(corners), self.paint("fill", paint));
    }

    fn lines(&mut self, lines: &[Vec<Point>], width: f32, paint: Paint) {
        let data: String = lines.iter().map(|line| path(line)).collect();
        self.svg += &format!(
            "<path d=\"{data}\" fill=\"none\" {} stroke-width=\"{width:.2}\" \
             stroke-linejoin=\"round\" stroke-linecap=\"round\"/>\n",
            self.paint("stroke", paint)
        );
    }

    fn dot(&mut self, dot: &Dot) {
        let [x, y] = dot.centre;
        let title = dot.tooltip.as_ref().map(|text| format!("<title>{}</title>", escaped(text)));
        let circle = format!(
            "<circle cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"{:.2}\" {}>{}</circle>",
            dot.radius,
            self.paint("fill", dot.paint),
            title.unwrap_or_default()
        );
        self.svg += &match dot.link.as_ref().filter(|_| self.is_inline) {
            Some(link) => format!("<a href=\"{}\">{circle}</a>\n", escaped(link)),
            None => circle + "\n",
        };
    }

    fn text(&mut self, text: &Text) {
        let [x, y] = text.at;
        let mut attributes =
            format!("x=\"{x:.2}\" y=\"{y:.2}\" font-size=\"{:.2}\"", text.font.size);
        attributes += match text.align {
            Align::Start => "",
            Align::Middle => " text-anchor=\"middle\"",
            Align::End => " text-anchor=\"end\"",
        };
        if text.font.weight == Weight::Bold {
            attributes += " font-weight=\"bold\"";
        }
        if text.is_upright {
            attributes += &format!(" transform=\"rotate(-90 {x:.2} {y:.2})\"");
        }
        let fill = self.paint("fill", text.paint);
        self.svg += &format!("<text {attributes} {fill}>{}</text>\n", escaped(&text.text));
    }
}

fn path(points: &[Point]) -> String {
    let pairs: Vec<String> = points.iter().map(|[x, y]| format!("{x:.2} {y:.2}")).collect();
    format!("M{}", pairs.join("L"))
}

/// Users' text as the content of an element, or as an attribute between double quotes.
fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            // XML has no way to hold these.
            '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            _ => escaped.push(character),
        }
    }
    escaped
}
