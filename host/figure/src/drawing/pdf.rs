//! A page as a PDF of one page.
//!
//! Each weight becomes a composite font with only the glyphs that are used. Its codes number the
//! characters, not the glyphs, so text can be copied and searched even where the typeface lacks a
//! glyph. Text reaches the file only as those codes, and so can never be read as an operator. No date
//! is written: the same figure gives the same bytes.

use std::collections::BTreeSet;
use std::io::Write;

use ab_glyph::Font as _;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use pdf_writer::types::{
    CidFontType, FontFlags, LineCapStyle, LineJoinStyle, SystemInfo, UnicodeCmap,
};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Ref, Str, TextStr};
use subsetter::GlyphRemapper;

use super::font::{CAP_HEIGHT, Weight};
use super::marks::{Dot, Mark, Paint, Point, Rect, Text};
use super::page::Page;
use crate::{FigureError, Raster};

/// PDF measures glyphs in thousandths of the font's size.
const GLYPH_UNITS: f32 = 1000.0;
/// How far the handles of a Bézier curve reach, in radii, when it follows a quarter of a circle.
const QUARTER_CIRCLE: f32 = 0.552_284_8;
const IDENTITY: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

pub(super) fn encode(page: &Page) -> Result<Vec<u8>, FigureError> {
    let mut writer = PdfWriter {
        page,
        pdf: Pdf::new(),
        next_id: Ref::new(1),
        content: Content::new(),
        alphabets: Weight::ALL.map(|weight| Alphabet::of(page, weight)),
        images: Vec::new(),
        opacities: BTreeSet::new(),
    };
    // PDF's y runs upwards.
    writer.content.transform([1.0, 0.0, 0.0, -1.0, 0.0, page.size[1]]);
    writer.content.set_line_cap(LineCapStyle::RoundCap).set_line_join(LineJoinStyle::RoundJoin);
    if !page.is_transparent {
        writer.area(&Rect::new([0.0; 2], page.size).corners(), Paint::Paper);
    }
    for mark in &page.marks {
        writer.content.save_state();
        match mark {
            Mark::Image { pixels, frame } => writer.image(pixels, *frame)?,
            Mark::Area { corners, paint } => writer.area(corners, *paint),
            Mark::Lines { lines, width, paint } => writer.lines(lines, *width, *paint),
            Mark::Dot(dot) => writer.dot(dot),
            Mark::Text(text) => writer.text(text),
        }
        writer.content.restore_state();
    }
    writer.finish()
}

/// The characters that are set in one weight, in order. The code of each is its position plus one.
struct Alphabet(Vec<char>);

impl Alphabet {
    fn of(page: &Page, weight: Weight) -> Self {
        let texts = page.texts().filter(|text| text.font.weight == weight);
        let characters: BTreeSet<char> = texts.flat_map(|text| text.text.chars()).collect();
        Self(characters.into_iter().take(usize::from(u16::MAX - 1)).collect())
    }

    fn code(&self, character: char) -> u16 {
        self.0.binary_search(&character).map_or(0, |position| position as u16 + 1)
    }

    /// The six capitals by which a subset's name differs from that of other subsets of its font.
    fn tag(&self) -> String {
        let mix =
            |hash: u32, character: &char| hash.wrapping_mul(31).wrapping_add(*character as u32);
        let hash = self.0.iter().fold(0, mix);
        (0..6).map(|place| char::from(b'A' + (hash / 26_u32.pow(place) % 26) as u8)).collect()
    }
}

struct PdfWriter<'a> {
    page: &'a Page,
    pdf: Pdf,
    next_id: Ref,
    content: Content,
    alphabets: [Alphabet; 2],
    images: Vec<Ref>,
    /// Each opacity short of full needs a named graphics state.
    opacities: BTreeSet<u8>,
}

impl PdfWriter<'_> {
    fn set_paint(&mut self, paint: Paint) {
        let colour = self.page.colour(paint);
        let [red, green, blue, _] = colour.map(|level| f32::from(level) / 255.0);
        self.content.set_fill_rgb(red, green, blue).set_stroke_rgb(red, green, blue);
        if colour[3] < u8::MAX {
            self.opacities.insert(colour[3]);
            self.content.set_parameters(Name(opacity_name(colour[3]).as_bytes()));
        }
    }

    fn trace(&mut self, points: &[Point]) {
        let Some(([x, y], rest)) = points.split_first() else { return };
        self.content.move_to(*x, *y);
        for [x, y] in rest {
            self.content.line_to(*x, *y);
        }
    }

    fn area(&mut self, corners: &[Point], paint: Paint) {
        self.set_paint(paint);
        self.trace(corners);
        self.content.close_path().fill_nonzero();
    }

    fn lines(&mut self, lines: &[Vec<Point>], width: f32, paint: Paint) {
        self.set_paint(paint);
        self.content.set_line_width(width);
        lines.iter().for_each(|line| self.trace(line));
        self.content.stroke();
    }

    fn dot(&mut self, dot: &Dot) {
        self.set_paint(dot.paint);
        let [x, y] = dot.centre;
        self.content.transform([dot.radius, 0.0, 0.0, dot.radius, x, y]).move_to(1.0, 0.0);
        for [from_x, from_y] in [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0_f32]] {
            let [to_x, to_y] = [-from_y, from_x];
            let first = [from_x + QUARTER_CIRCLE * to_x, from_y + QUARTER_CIRCLE * to_y];
            let second = [to_x + QUARTER_CIRCLE * from_x, to_y + QUARTER_CIRCLE * from_y];
            self.content.cubic_to(first[0], first[1], second[0], second[1], to_x, to_y);
        }
        self.content.fill_nonzero();
    }

    fn text(&mut self, text: &Text) {
        self.set_paint(text.paint);
        let weight = text.font.weight;
        let alphabet = &self.alphabets[weight as usize];
        let codes = text.text.chars().flat_map(|character| alphabet.code(character).to_be_bytes());
        let [x, y] = text.start();
        let [along_x, along_y] = text.direction();
        self.content
            .begin_text()
            .set_font(Name(weight.postscript_name().as_bytes()), text.font.size)
            .set_text_matrix([along_x, along_y, along_y, -along_x, x, y])
            .show(Str(&codes.collect::<Vec<u8>>()))
            .end_text();
    }

    fn image(&mut self, pixels: &Raster, frame: Rect) -> Result<(), FigureError> {
        let mut mask = None;
        if !pixels.is_opaque() {
            mask = Some(self.add_image(pixels.size(), &pixels.samples(3..4), None)?);
        }
        let channels = if pixels.is_grey() { 0..1 } else { 0..3 };
        let id = self.add_image(pixels.size(), &pixels.samples(channels), mask)?;
        // An image fills the unit square, with its first row at the top.
        self.content.transform([frame.width, 0.0, 0.0, -frame.height, frame.left, frame.bottom()]);
        self.content.x_object(Name(image_name(self.images.len()).as_bytes()));
        self.images.push(id);
        Ok(())
    }

    /// Stores one or three `samples` a pixel.
    fn add_image(
        &mut self,
        [width, height]: [usize; 2],
        samples: &[u8],
        mask: Option<Ref>,
    ) -> Result<Ref, FigureError> {
        let id = self.next_id.bump();
        let deflated = deflate(samples)?;
        let mut image = self.pdf.image_xobject(id, &deflated);
        image.filter(Filter::FlateDecode);
        image.width(width as i32).height(height as i32).bits_per_component(8).interpolate(true);
        if samples.len() == width * height {
            image.color_space().device_gray();
        } else {
            image.color_space().device_rgb();
        }
        if let Some(mask) = mask {
            image.s_mask(mask);
        }
        Ok(id)
    }

    fn add_stream(&mut self, bytes: &[u8]) -> Result<Ref, FigureError> {
        let id = self.next_id.bump();
        self.pdf.stream(id, &deflate(bytes)?).filter(Filter::FlateDecode);
        Ok(id)
    }

    fn add_font(&mut self, weight: Weight) -> Result<Ref, FigureError> {
        let alphabet = &self.alphabets[weight as usize];
        let name = format!("{}+{}", alphabet.tag(), weight.postscript_name());
        let name = Name(name.as_bytes());
        let mut glyphs = GlyphRemapper::new();
        // Code 0 is not used.
        let mut glyph_of_code = vec![0, 0];
        let mut widths = Vec::new();
        let mut characters = UnicodeCmap::new(Name(b"Characters"), IDENTITY);
        for &character in &alphabet.0 {
            glyph_of_code.extend(glyphs.remap(weight.face().glyph_id(character).0).to_be_bytes());
            widths.push(GLYPH_UNITS * weight.advance(character));
            characters.pair(alphabet.code(character), character);
        }
        let subset = subsetter::subset(weight.file(), 0, &glyphs).map_err(FigureError::encoding)?;
        let descriptor = self.add_font_file(weight, name, &subset)?;
        let glyph_of_code = self.add_stream(&glyph_of_code)?;
        let characters = self.add_stream(&characters.finish())?;

        let descendant = self.next_id.bump();
        let mut font = self.pdf.cid_font(descendant);
        font.subtype(CidFontType::Type2).base_font(name).system_info(IDENTITY);
        font.font_descriptor(descriptor).cid_to_gid_map_stream(glyph_of_code);
        font.widths().consecutive(1, widths);
        font.finish();

        let id = self.next_id.bump();
        let mut font = self.pdf.type0_font(id);
        font.base_font(name).encoding_predefined(Name(b"Identity-H"));
        font.descendant_font(descendant).to_unicode(characters);
        Ok(id)
    }

    /// Stores a TrueType `file`, and returns its descriptor.
    fn add_font_file(
        &mut self,
        weight: Weight,
        name: Name,
        file: &[u8],
    ) -> Result<Ref, FigureError> {
        let file_id = self.next_id.bump();
        let deflated = deflate(file)?;
        let mut stream = self.pdf.stream(file_id, &deflated);
        stream.filter(Filter::FlateDecode).pair(Name(b"Length1"), file.len() as i32);
        stream.finish();

        let scale = GLYPH_UNITS * weight.unit();
        let ascent = scale * weight.face().ascent_unscaled();
        let descent = scale * weight.face().descent_unscaled();
        let stem_width = if weight == Weight::Bold { 150.0 } else { 90.0 };
        let id = self.next_id.bump();
        self.pdf
            .font_descriptor(id)
            .name(name)
            .flags(FontFlags::SYMBOLIC)
            .bbox(pdf_writer::Rect::new(-GLYPH_UNITS, descent, 2.0 * GLYPH_UNITS, ascent))
            .italic_angle(0.0)
            .ascent(ascent)
            .descent(descent)
            .cap_height(GLYPH_UNITS * CAP_HEIGHT)
            .stem_v(stem_width)
            .font_file2(file_id);
        Ok(id)
    }

    fn finish(mut self) -> Result<Vec<u8>, FigureError> {
        let mut fonts = Vec::new();
        for weight in Weight::ALL {
            if !self.alphabets[weight as usize].0.is_empty() {
                fonts.push((Name(weight.postscript_name().as_bytes()), self.add_font(weight)?));
            }
        }
        let content = std::mem::replace(&mut self.content, Content::new()).finish();
        let content = self.add_stream(&content)?;
        let [catalog, pages, page_id, info] = std::array::from_fn(|_| self.next_id.bump());
        // LaTeX warns of an included file that is newer than its own.
        self.pdf.set_version(1, 4);
        self.pdf.catalog(catalog).pages(pages);
        self.pdf.pages(pages).kids([page_id]).count(1);
        self.pdf.document_info(info).producer(TextStr("voxfuse"));

        let [width, height] = self.page.size;
        let mut page = self.pdf.page(page_id);
        page.parent(pages)
            .contents(content)
            .media_box(pdf_writer::Rect::new(0.0, 0.0, width, height));
        let mut resources = page.resources();
        resources.fonts().pairs(fonts);
        let mut images = resources.x_objects();
        for (position, id) in self.images.iter().enumerate() {
            images.pair(Name(image_name(position).as_bytes()), *id);
        }
        images.finish();
        let mut states = resources.ext_g_states();
        for &opacity in &self.opacities {
            let share = f32::from(opacity) / 255.0;
            let mut state = states.insert(Name(opacity_name(opacity).as_bytes())).dict();
            state.pair(Name(b"ca"), share).pair(Name(b"CA"), share);
        }
        states.finish();
        resources.finish();
        page.finish();
        Ok(self.pdf.finish())
    }
}

fn image_name(position: usize) -> String {
    format!("Image{position}")
}

fn opacity_name(opacity: u8) -> String {
    format!("Opacity{opacity}")
}

fn deflate(bytes: &[u8]) -> Result<Vec<u8>, FigureError> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).map_err(FigureError::encoding)?;
    encoder.finish().map_err(FigureError::encoding)
}
