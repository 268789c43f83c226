//! OME-TIFF's description: the voxel size, and which page holds which plane.

use roxmltree::Node;

use crate::error::{Parsed, damaged, unsupported};
use crate::limits::MAX_ENTRIES;
use crate::text::{millimetres_in, parse_xml};

const ORDERS: [&str; 6] = ["XYZCT", "XYZTC", "XYCZT", "XYTZC", "XYCTZ", "XYTCZ"];

/// The order of the planes, as OME and ImageJ describe it.
#[derive(Clone, Copy)]
pub(super) struct Stack {
    pub slices: usize,
    pub frames: usize,
    pub stride: usize,
}

impl Stack {
    pub fn plane(self, frame: usize, slice: usize) -> usize {
        frame % self.stride + self.stride * (slice + self.slices * (frame / self.stride))
    }
}

/// The first image of a description.
pub(super) struct Image {
    /// Millimetres along i, j and k, where known.
    pub spacing: [Option<f64>; 3],
    pub stack: Stack,
    /// The page of each plane, if the description lists them.
    pub pages: Option<Vec<usize>>,
}

/// The letter and the size of Z, C and T, the fastest first.
type Axes = Vec<(char, usize)>;

impl Image {
    /// The file has `page_count` pages, with `samples` channels in each.
    pub fn parse(xml: &str, samples: usize, page_count: usize) -> Parsed<Option<Self>> {
        let document = parse_xml(xml)?;
        let Some(pixels) = document.descendants().find(|node| node.has_tag_name("Pixels")) else {
            return Ok(None);
        };
        let spacing = ['X', 'Y', 'Z'].map(|axis| {
            let unit = pixels.attribute(&*format!("PhysicalSize{axis}Unit")).unwrap_or("µm");
            let size: f64 = pixels.attribute(&*format!("PhysicalSize{axis}"))?.parse().ok()?;
            Some(size * millimetres_in(unit)?)
        });
        let size = |axis: char| {
            let size = number(pixels, &format!("Size{axis}")).unwrap_or(1);
            (if axis == 'C' { size / samples } else { size }).clamp(1, MAX_ENTRIES)
        };
        let order = pixels.attribute("DimensionOrder").filter(|order| ORDERS.contains(order));
        let order =
            order.ok_or_else(|| damaged!("the OME description has no valid `DimensionOrder`"))?;
        let axes: Axes = order.chars().skip(2).map(|axis| (axis, size(axis))).collect();
        let faster_than_z = axes.iter().take_while(|(axis, _)| *axis != 'Z');
        let stride = faster_than_z.map(|(_, size)| size).product();
        let stack = Stack { slices: size('Z'), frames: size('C') * size('T'), stride };
        Ok(Some(Self { spacing, stack, pages: pages(pixels, &axes, page_count)? }))
    }
}

fn number(node: Node, attribute: &str) -> Option<usize> {
    node.attribute(attribute)?.trim().parse().ok()
}

/// Follows the `TiffData` elements, each of which puts a run of pages at a run of planes.
fn pages(pixels: Node, axes: &Axes, page_count: usize) -> Parsed<Option<Vec<usize>>> {
    let runs: Vec<Node> = pixels.children().filter(|node| node.has_tag_name("TiffData")).collect();
    if runs.is_empty() {
        return Ok(None);
    }
    let plane_count: usize = axes.iter().map(|(_, size)| size).product();
    if plane_count > page_count || names_other_files(&runs) {
        return Err(unsupported!(
            "not all of the {plane_count} planes of this OME image are in this file, which has {page_count} pages; join its files first, for instance with `bfconvert`"
        ));
    }
    let mut pages = vec![None; plane_count];
    for run in runs {
        let mut first_plane = 0;
        for &(axis, size) in axes.iter().rev() {
            let place = number(run, &format!("First{axis}")).unwrap_or(0);
            if place >= size {
                return Err(damaged!("a `TiffData` starts at {axis} = {place}, beyond the image"));
            }
            first_plane = first_plane * size + place;
        }
        let first_page = number(run, "IFD");
        let usual_length = if first_page.is_some() { 1 } else { page_count };
        let length = number(run, "PlaneCount").unwrap_or(usual_length);
        let run_pages = (first_page.unwrap_or(0)..page_count).take(length);
        pages[first_plane..].iter_mut().zip(run_pages).for_each(|(out, page)| *out = Some(page));
    }
    let pages: Option<Vec<usize>> = pages.into_iter().collect();
    pages.map(Some).ok_or_else(|| damaged!("the OME description gives some planes no page"))
}

/// Whether the runs lie in several files, or in another than the one with this description.
fn names_other_files(runs: &[Node]) -> bool {
    let own = runs[0].document().root_element().attribute("UUID");
    let elements = runs.iter().flat_map(Node::children).filter(|node| node.has_tag_name("UUID"));
    let mut files = own.into_iter().chain(elements.filter_map(|node| node.text())).map(str::trim);
    let first = files.next();
    files.any(|file| Some(file) != first)
}
