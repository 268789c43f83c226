//! JPEG-LS (ITU-T T.87), lossless and near-lossless, in all three interleavings.
//!
//! The usual library, CharLS, needs cmake to build.

use super::bits::Bits;
use super::markers::{Frame, Markers, RESTART_INTERVAL, START_OF_SCAN, Scan};
use super::raster::{Extent, Raster};
use crate::error::{Parsed, damaged, unsupported};
use crate::limits::zeroed;

const START_OF_FRAME: u8 = 0xF7;
const PRESETS: u8 = 0xF8;

/// The standard's J: the log of the run length that one bit stands for, at each stage.
const RUN_ORDER: [u32; 32] = [
    0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8, 9, 10, 11, 12, 13,
    14, 15,
];

pub(crate) fn decode(stream: &[u8], extent: Extent) -> Parsed<Raster> {
    let refuse =
        |what| Err(unsupported!("JPEG-LS with {what} is not supported; decompress the file first"));
    let mut markers = Markers::new(stream)?;
    let mut frame = None;
    let mut presets = [0; 5];
    let mut samples = Vec::new();
    let mut pending = (1 << extent.channels) - 1;
    loop {
        match (markers.next()?, &frame) {
            ((START_OF_FRAME, contents), None) => {
                let header = Frame::parse(contents)?;
                extent.require(header.extent)?;
                header.require_full_resolution()?;
                samples = zeroed(extent.samples())?;
                frame = Some(header);
            }
            ((PRESETS, [1, numbers @ ..]), _) if numbers.len() == 10 => {
                presets = std::array::from_fn(|n| {
                    u16::from_be_bytes([numbers[2 * n], numbers[2 * n + 1]]).into()
                });
            }
            ((PRESETS, _), _) => return refuse("mapping tables"),
            ((0xE8, [b'm', b'r', b'f', b'x', 1..=255]), _) => return refuse("a colour transform"),
            ((RESTART_INTERVAL, count), _) if count.iter().any(|&byte| byte != 0) => {
                return refuse("restart markers");
            }
            ((START_OF_SCAN, contents), Some(frame)) => {
                let scan = Scan::parse(contents, frame, &mut pending)?;
                if scan.parameters[2] != 0 {
                    return refuse("a point transform");
                }
                let coded = unstuff(&mut markers.rest);
                let coder =
                    Coder::new(frame.precision, scan.parameters[0].into(), presets, &coded)?;
                decode_scan(coder, &scan, extent, &mut samples)?;
                if pending == 0 {
                    return Ok(Raster { samples, precision: frame.precision });
                }
            }
            _ => {}
        }
    }
}

/// Takes a scan's coded data off `rest`, without the zero bit that follows each 0xFF.
fn unstuff(rest: &mut &[u8]) -> Vec<u8> {
    let end =
        rest.windows(2).position(|pair| pair[0] == 0xFF && pair[1] >= 0x80).unwrap_or(rest.len());
    let mut bytes = Vec::with_capacity(end);
    let mut window = 0u32;
    let mut held = 0;
    let mut width = 8;
    for &byte in &rest[..end] {
        window = window << width | u32::from(byte);
        held += width;
        if held >= 8 {
            held -= 8;
            bytes.push((window >> held) as u8);
        }
        width = if byte == 0xFF { 7 } else { 8 };
    }
    if held > 0 {
        bytes.push((window << (8 - held)) as u8);
    }
    *rest = &rest[end..];
    bytes
}

/// Channels that are coded together, with the two lines that prediction looks at.
/// Each line has a pixel of margin at both ends.
struct Lines {
    channels: Vec<usize>,
    above: Vec<i32>,
    current: Vec<i32>,
    run_stage: usize,
}

fn decode_scan(mut coder: Coder, scan: &Scan, extent: Extent, samples: &mut [u16]) -> Parsed<()> {
    let channels: Vec<usize> = scan.components.iter().map(|component| component.0).collect();
    let together = if scan.parameters[1] == 2 { channels.len() } else { 1 };
    let blank = vec![0; (extent.width + 2) * together];
    let mut groups: Vec<Lines> = channels
        .chunks(together)
        .map(|group| Lines {
            channels: group.to_vec(),
            above: blank.clone(),
            current: blank.clone(),
            run_stage: 0,
        })
        .collect();
    for row in samples.chunks_exact_mut(extent.width * extent.channels) {
        for lines in &mut groups {
            coder.line(lines).ok_or_else(|| {
                damaged!("a JPEG-LS picture holds an invalid code or is cut short")
            })?;
            for (pixel, values) in row
                .chunks_exact_mut(extent.channels)
                .zip(lines.current[together..].chunks_exact(together))
            {
                for (&channel, &value) in lines.channels.iter().zip(values) {
                    pixel[channel] = value as u16;
                }
            }
        }
        coder.bits.check()?;
    }
    coder.bits.finish()
}

/// Running statistics of the errors seen in one kind of neighbourhood.
#[derive(Clone, Copy)]
struct Context {
    magnitude: i64,
    /// The sum of the errors; for run interruptions, the number of negative ones.
    bias: i64,
    correction: i32,
    count: i64,
}

impl Context {
    fn golomb_order(&self, magnitude: i64) -> Option<u32> {
        (0..24).find(|order| self.count << order >= magnitude)
    }

    fn count_one(&mut self, reset: i64) {
        if self.count == reset {
            self.magnitude >>= 1;
            self.bias >>= 1;
            self.count >>= 1;
        }
        self.count += 1;
    }
}

struct Coder<'a> {
    bits: Bits<'a>,
    maximum: i32,
    near: i32,
    range: i32,
    thresholds: [i32; 3],
    reset: i64,
    longest_code: u32,
    escape_bits: u32,
    regular: [Context; 365],
    interruption: [Context; 2],
}

impl<'a> Coder<'a> {
    /// `presets` are the largest sample, three thresholds and the reset count; zero asks for the default.
    fn new(precision: u32, near: i32, presets: [i32; 5], coded: &'a [u8]) -> Parsed<Self> {
        let preset = |n: usize, default: i32| if presets[n] == 0 { default } else { presets[n] };
        let maximum = preset(0, (1 << precision) - 1);
        if near > maximum / 2 || maximum >> precision != 0 {
            return Err(damaged!("a JPEG-LS scan has invalid parameters"));
        }
        let mut floor = near + 1;
        let thresholds = [(1, 3), (2, 7), (3, 21)].map(|(n, basic)| {
            let least = n + 1;
            let slack = (2 * n + 1) * near;
            let default = match maximum {
                128.. => (maximum.min(4095) + 128) / 256 * (basic - least) + least + slack,
                _ => (basic / (256 / (maximum + 1)) + slack).max(least),
            };
            floor = preset(
                n as usize,
                if (floor..=maximum).contains(&default) { default } else { floor },
            );
            floor
        });
        let range = (maximum + 2 * near) / (2 * near + 1) + 1;
        let sample_bits = (maximum.ilog2() + 1).max(2);
        let fresh = Context {
            magnitude: ((range + 32) / 64).max(2).into(),
            bias: 0,
            correction: 0,
            count: 1,
        };
        Ok(Self {
            bits: Bits::new(coded),
            maximum,
            near,
            range,
            thresholds,
            reset: preset(4, 64).into(),
            longest_code: 2 * (sample_bits + sample_bits.max(8)),
            escape_bits: (range - 1).ilog2() + 1,
            regular: [fresh; 365],
            interruption: [fresh; 2],
        })
    }

    fn line(&mut self, lines: &mut Lines) -> Option<()> {
        std::mem::swap(&mut lines.above, &mut lines.current);
        let Lines { above, current, run_stage, channels } = lines;
        let pixel = channels.len();
        let end = above.len() - pixel;
        above.copy_within(end - pixel..end, end);
        current[..pixel].copy_from_slice(&above[pixel..2 * pixel]);
        let mut x = pixel;
        while x < end {
            let mut kinds = [0; 4];
            for (kind, at) in kinds.iter_mut().zip(x..x + pixel) {
                let slopes = [
                    above[at + pixel] - above[at],
                    above[at] - above[at - pixel],
                    above[at - pixel] - current[at - pixel],
                ];
                *kind = slopes.iter().fold(0, |kind, &slope| kind * 9 + self.quantise(slope));
            }
            if kinds != [0; 4] {
                for (kind, at) in kinds.into_iter().zip(x..x + pixel) {
                    current[at] = self.regular_sample(
                        kind,
                        current[at - pixel],
                        above[at],
                        above[at - pixel],
                    )?;
                }
            } else {
                let run = self.run_length((end - x) / pixel, run_stage)? * pixel;
                for at in x..x + run {
                    current[at] = current[at - pixel];
                }
                x += run;
                if x == end {
                    break;
                }
                for at in x..x + pixel {
                    current[at] = self.interrupting_sample(
                        current[at - pixel],
                        above[at],
                        pixel == 1,
                        *run_stage,
                    )?;
                }
                *run_stage = run_stage.saturating_sub(1);
            }
            x += pixel;
        }
        Some(())
    }

    fn quantise(&self, slope: i32) -> i32 {
        let size = slope.abs();
        let level = i32::from(size > self.near)
            + self.thresholds.iter().map(|&t| i32::from(size >= t)).sum::<i32>();
        level * slope.signum()
    }

    fn golomb(&mut self, order: u32, longest: u32) -> Option<i32> {
        let escape = longest.checked_sub(self.escape_bits + 1)?;
        let mut zeros = 0;
        while self.bits.peek() >> 16 == 0 && zeros <= escape {
            self.bits.consume(16);
            zeros += 16;
        }
        let last = self.bits.peek().leading_zeros().min(16);
        self.bits.consume(last + 1);
        zeros += last;
        let value = match zeros.cmp(&escape) {
            std::cmp::Ordering::Less => zeros << order | self.bits.take(order),
            std::cmp::Ordering::Equal => self.bits.take(self.escape_bits) + 1,
            std::cmp::Ordering::Greater => return None,
        } as i32;
        (value <= 2 * self.range).then_some(value)
    }

    fn reconstruct(&self, prediction: i32, error: i32) -> i32 {
        let step = 2 * self.near + 1;
        let mut value = prediction + error * step;
        if value < -self.near {
            value += self.range * step;
        } else if value > self.maximum + self.near {
            value -= self.range * step;
        }
        value.clamp(0, self.maximum)
    }

    fn regular_sample(&mut self, kind: i32, left: i32, above: i32, corner: i32) -> Option<i32> {
        let sign = if kind < 0 { -1 } else { 1 };
        let mut context = self.regular[kind.unsigned_abs() as usize];
        let median = (left + above - corner).clamp(left.min(above), left.max(above));
        let prediction = (median + sign * context.correction).clamp(0, self.maximum);
        let order = context.golomb_order(context.magnitude)?;
        let folded = self.golomb(order, self.longest_code)?;
        let mut error = (folded >> 1) ^ -(folded & 1);
        if self.near == 0 && order == 0 && 2 * context.bias <= -context.count {
            error = !error;
        }
        context.bias += i64::from(error * (2 * self.near + 1));
        context.magnitude += i64::from(error.abs());
        context.count_one(self.reset);
        if context.bias <= -context.count {
            context.bias = (context.bias + context.count).max(1 - context.count);
            context.correction = (context.correction - 1).max(-128);
        } else if context.bias > 0 {
            context.bias = (context.bias - context.count).min(0);
            context.correction = (context.correction + 1).min(127);
        }
        self.regular[kind.unsigned_abs() as usize] = context;
        Some(self.reconstruct(prediction, sign * error))
    }

    fn run_length(&mut self, left_in_line: usize, stage: &mut usize) -> Option<usize> {
        let mut length = 0;
        while self.bits.take(1) == 1 {
            length += 1 << RUN_ORDER[*stage];
            if length <= left_in_line {
                *stage = (*stage + 1).min(31);
            }
            if length >= left_in_line {
                return Some(left_in_line);
            }
        }
        length += self.bits.take(RUN_ORDER[*stage]) as usize;
        (length < left_in_line).then_some(length)
    }

    fn interrupting_sample(
        &mut self,
        left: i32,
        above: i32,
        alone: bool,
        stage: usize,
    ) -> Option<i32> {
        let level = alone && (left - above).abs() <= self.near;
        let mut context = self.interruption[usize::from(level)];
        let order =
            context.golomb_order(context.magnitude + if level { context.count >> 1 } else { 0 })?;
        let folded = self.golomb(order, self.longest_code - RUN_ORDER[stage] - 1)?;
        let shifted = folded + i32::from(level);
        let odd_is_negative = order != 0 || 2 * context.bias >= context.count;
        let size = (shifted + 1) / 2;
        let error = if odd_is_negative == (shifted & 1 == 1) { -size } else { size };
        context.bias += i64::from(error < 0);
        context.magnitude += i64::from((folded + 1 - i32::from(level)) >> 1);
        context.count_one(self.reset);
        self.interruption[usize::from(level)] = context;
        Some(if level {
            self.reconstruct(left, error)
        } else {
            self.reconstruct(above, if above < left { -error } else { error })
        })
    }
}
