//! From stored to physical values: the rescale, and real-world value maps (PS3.3 C.7.6.16.2.11).
//!
//! A map starts from the stored values, so it takes the place of the rescale and does not follow it.

use std::ops::RangeInclusive;
use std::sync::Arc;

use dicom_dictionary_std::tags;
use voxfuse_volume::Scale;

use super::dataset::DataSet;
use super::groups::FrameHeader;
use super::pixels::PixelFormat;
use super::units;
use crate::NoticeKind::{self, Doubtful, Selection};
use crate::error::{Parsed, damaged};
use crate::limits::check_count;
use crate::reading::Reading;

const MAX_MAPS: usize = 256;
const EVERY_VALUE: RangeInclusive<f64> = f64::NEG_INFINITY..=f64::INFINITY;

/// What one frame's stored values mean.
#[derive(Clone)]
pub(super) struct Values {
    rescale: Scale,
    rescale_unit: Option<String>,
    map: Option<Arc<RealWorldMap>>,
}

impl Values {
    /// `common` is the map of the frames that have none of their own.
    pub fn parse(
        header: FrameHeader,
        format: &PixelFormat,
        common: Option<&Arc<RealWorldMap>>,
    ) -> Parsed<Self> {
        let set = header.group(tags::PIXEL_VALUE_TRANSFORMATION_SEQUENCE).unwrap_or(header.top);
        let slope = set.decimal(tags::RESCALE_SLOPE)?.filter(|&slope| slope != 0.0).unwrap_or(1.0);
        let dose_scaling = header.top.decimal(tags::DOSE_GRID_SCALING)?.unwrap_or(1.0);
        let intercept = set.decimal(tags::RESCALE_INTERCEPT)?.unwrap_or(0.0);
        let rescale_type = match header.top.item(tags::MODALITY_LUT_SEQUENCE) {
            Some(lut) => lut.text(tags::MODALITY_LUT_TYPE),
            None if set.has(tags::RESCALE_TYPE) => set.text(tags::RESCALE_TYPE),
            None => header.text(tags::RESCALE_TYPE),
        };
        let map = RealWorldMap::parse(header.own, format)?.or_else(|| common.cloned());
        let rescale = Scale { slope: slope * dose_scaling, intercept };
        let rescale_unit = units::of_rescale(header, &rescale_type);
        // Some writers add a map that says nothing.
        let map = map.filter(|map| map.unit.is_some() || map.scale() != Some(Scale::IDENTITY));
        Ok(Self { rescale, rescale_unit, map })
    }

    pub fn rescale(&self) -> Scale {
        self.rescale
    }

    pub fn map(&self) -> Option<&RealWorldMap> {
        self.map.as_deref()
    }

    pub fn unit(&self) -> Option<&str> {
        match &self.map {
            Some(map) if map.unit.is_some() || self.map_replaces_rescale() => map.unit.as_deref(),
            _ => self.rescale_unit.as_deref(),
        }
    }

    /// Every number that the physical values depend on.
    pub fn coefficients(&self) -> Vec<f64> {
        let mut numbers = vec![self.rescale.slope, self.rescale.intercept];
        for piece in self.map().iter().flat_map(|map| &map.pieces) {
            numbers.extend([piece.stored.start(), piece.stored.end()]);
            match &piece.function {
                Function::Line(scale) => numbers.extend([scale.slope, scale.intercept]),
                Function::Lookup(table) => numbers.extend(table),
            }
        }
        numbers
    }

    /// Whether there is a map, and it gives other values than the rescale.
    pub fn map_replaces_rescale(&self) -> bool {
        // The rescale is decimal text of a few digits.
        let is_close = |a: f64, b: f64| (a - b).abs() <= 1e-5 * a.abs().max(b.abs());
        let agrees = |line: Scale| {
            is_close(line.slope, self.rescale.slope)
                && is_close(line.intercept, self.rescale.intercept)
        };
        self.map().is_some_and(|map| !map.line().is_some_and(agrees))
    }

    /// Tells of what the file offers and is not applied.
    pub fn report(&self, reading: &mut Reading) {
        let Some(map) = self.map() else { return };
        let unit = self.unit().unwrap_or("no unit");
        if !map.others.is_empty() {
            let others = map.others.join(", ");
            let message = format!(
                "of several real-world value maps, the one to {unit} was applied; left out: {others}"
            );
            reading.notice(Selection, message);
        }
        if self.rescale == Scale::IDENTITY || !self.map_replaces_rescale() {
            return;
        }
        if map.line() == Some(Scale::IDENTITY) {
            let message = format!(
                "the real-world value map says that the stored values are in {unit} as they are, so the rescale was not applied; check them against the scanner's"
            );
            reading.notice(Doubtful, message);
        } else {
            let message =
                format!("the real-world value map to {unit} was applied in place of the rescale");
            reading.notice(NoticeKind::Values, message);
        }
    }
}

/// One quantity's map, which may have a piece for each range of stored values.
pub(super) struct RealWorldMap {
    pieces: Vec<Piece>,
    unit: Option<String>,
    /// The file's other maps, as the user would know them.
    others: Vec<String>,
}

struct Piece {
    stored: RangeInclusive<f64>,
    function: Function,
}

enum Function {
    Line(Scale),
    /// An entry for each stored value of the range.
    Lookup(Vec<f64>),
}

impl RealWorldMap {
    /// The map of all frames that have none of their own.
    pub fn common(header: FrameHeader, format: &PixelFormat) -> Parsed<Option<Arc<Self>>> {
        match Self::parse(header.shared, format)? {
            None => Self::parse(header.top, format),
            shared => Ok(shared),
        }
    }

    fn parse(holder: DataSet, format: &PixelFormat) -> Parsed<Option<Arc<Self>>> {
        let items = holder.items(tags::REAL_WORLD_VALUE_MAPPING_SEQUENCE);
        check_count(items.len(), MAX_MAPS, "real-world value maps")?;
        let unit_of = |item: &DataSet| {
            item.item(tags::MEASUREMENT_UNITS_CODE_SEQUENCE).and_then(units::of_code)
        };
        // An activity is what the rest of a PET header describes, and what an SUV is made from.
        let units: Vec<_> = items.iter().map(unit_of).collect();
        let activity = units.iter().flatten().find(|unit| units::becquerels_per_ml(unit).is_some());
        let unit = activity.or(units.iter().flatten().next()).cloned();

        let mut map = Self { pieces: Vec::new(), unit, others: Vec::new() };
        for (&item, unit) in items.iter().zip(&units) {
            let piece = if *unit == map.unit { Some(Piece::parse(item, format)?) } else { None };
            match piece.filter(|piece| !map.pieces.iter().any(|other| piece.overlaps(other))) {
                Some(piece) => map.pieces.push(piece),
                None => {
                    let unit = unit.as_deref().unwrap_or("no unit");
                    map.others.push(format!("`{}` ({unit})", item.text(tags::LUT_LABEL)));
                }
            }
        }
        Ok((!map.pieces.is_empty()).then(|| Arc::new(map)))
    }

    fn line(&self) -> Option<Scale> {
        match self.pieces[..] {
            [Piece { function: Function::Line(scale), .. }] => Some(scale),
            _ => None,
        }
    }

    /// The map as a scale, if it is one line through every value that can be stored.
    pub fn scale(&self) -> Option<Scale> {
        self.line().filter(|_| self.pieces[0].stored == EVERY_VALUE)
    }

    /// None for a value that the map leaves out.
    pub fn at(&self, stored: f64) -> Option<f64> {
        let piece = self.pieces.iter().find(|piece| piece.stored.contains(&stored))?;
        match &piece.function {
            Function::Line(scale) => Some(scale.apply(stored)),
            Function::Lookup(table) => table.get((stored - piece.stored.start()) as usize).copied(),
        }
    }
}

impl Piece {
    fn parse(item: DataSet, format: &PixelFormat) -> Parsed<Self> {
        let range = stated_range(item, format);
        let slope = item.first::<f64>(tags::REAL_WORLD_VALUE_SLOPE);
        let table = item.binary::<f64>(tags::REAL_WORLD_VALUE_LUT_DATA);
        if !table.is_empty() {
            let fits = |range: &RangeInclusive<f64>| {
                range.end() - range.start() + 1.0 == table.len() as f64
            };
            let stored = range.filter(fits).ok_or_else(|| {
                damaged!("a real-world value table does not match the range that it is for")
            })?;
            return Ok(Self { stored, function: Function::Lookup(table) });
        }
        let intercept = item.first::<f64>(tags::REAL_WORLD_VALUE_INTERCEPT).unwrap_or(0.0);
        let slope = slope
            .filter(|slope| slope.is_finite() && intercept.is_finite())
            .ok_or_else(|| damaged!("a real-world value map has neither a slope nor a table"))?;
        let storable = format.storable();
        let limits_values = |range: &RangeInclusive<f64>| {
            !range.is_empty() && (range.start() > storable.start() || range.end() < storable.end())
        };
        let stored = range.filter(limits_values).unwrap_or(EVERY_VALUE);
        Ok(Self { stored, function: Function::Line(Scale { slope, intercept }) })
    }

    /// Pieces of one curve may share an end.
    fn overlaps(&self, other: &Self) -> bool {
        self.stored.start() < other.stored.end() && other.stored.start() < self.stored.end()
    }
}

/// The stored values that an item is for.
fn stated_range(item: DataSet, format: &PixelFormat) -> Option<RangeInclusive<f64>> {
    let first = item.first::<f64>(tags::DOUBLE_FLOAT_REAL_WORLD_VALUE_FIRST_VALUE_MAPPED);
    let last = item.first::<f64>(tags::DOUBLE_FLOAT_REAL_WORLD_VALUE_LAST_VALUE_MAPPED);
    if let Some((first, last)) = first.zip(last) {
        return Some(first..=last);
    }
    // The other two elements have 16 bits, so for wider pixels they can only bound a table.
    if format.bits_allocated > 16 && !item.has(tags::REAL_WORLD_VALUE_LUT_DATA) {
        return None;
    }
    let first = item.word(tags::REAL_WORLD_VALUE_FIRST_VALUE_MAPPED)?;
    let last = item.word(tags::REAL_WORLD_VALUE_LAST_VALUE_MAPPED)?;
    if format.signed && first as i16 <= last as i16 {
        Some((first as i16).into()..=(last as i16).into())
    } else {
        Some(first.into()..=last.into())
    }
}
