//! The metrics as the VIFB benchmark (Zhang, Ye and Xiao 2020) computes them, so that results can
//! stand beside published tables. Each comment names a departure from the textbook.

use std::f64::consts::{FRAC_PI_2, LN_2};

use super::block::Stack;
use super::edges::preservation;
use super::histogram::Joint;
use super::plane::{Picture, Plane};
use super::textbook::Tally;
use super::{Metric, PEAK, Undefined, mean, perception};

/// A score of one channel, from the sources and the fusion.
type OfPlanes = fn(&[Plane], &Plane) -> Result<f64, Undefined>;

pub(super) fn value(metric: Metric, stack: &Stack, tally: &Tally) -> Result<f64, Undefined> {
    let (picture, count) = (Picture::read(stack)?, stack.sources());
    let by_channel = |value: OfPlanes| {
        mean(picture.channels.iter().map(|planes| value(&planes[..count], &planes[count])))
    };
    match metric {
        Metric::Entropy | Metric::Sd | Metric::Mse => tally.value(metric, stack),
        // A sum over the sources, not their mean.
        Metric::Ssim => Ok(tally.value(metric, stack)? * count as f64),
        Metric::Mi => by_channel(|sources, fused| {
            Ok(sources.iter().map(|source| mutual_information(source, fused)).sum())
        }),
        Metric::Sf => Ok(spatial_frequency(&picture.channels[..stack.fused_channels()])),
        Metric::Ag => by_channel(|_, fused| average_gradient(fused)),
        Metric::Qabf => by_channel(edge_preservation),
        Metric::Rmse => by_channel(error),
        // The root is taken of what is already a root.
        Metric::Psnr => by_channel(|sources, fused| match error(sources, fused)? {
            0.0 => Err(Undefined::Identical),
            error => Ok(20.0 * libm::log10(PEAK / error.sqrt())),
        }),
        // Each image is stretched first.
        Metric::Qcb => mean(picture.channels.iter().map(|planes| {
            perception::chen_blum(
                &planes.iter().map(Plane::stretched).collect::<Vec<_>>(),
                &picture.counted,
            )
        })),
    }
}

/// In nats, and of stretched images.
fn mutual_information(source: &Plane, fused: &Plane) -> f64 {
    let mut joint = Joint::default();
    for (source, fused) in source.stretched().values.into_iter().zip(fused.stretched().values) {
        joint.count(source as f32, fused as f32);
    }
    joint.mutual_information() * LN_2
}

/// The colour planes lie side by side as one image, seams and all.
fn spatial_frequency(channels: &[Vec<Plane>]) -> f64 {
    let planes: Vec<&Plane> = channels.iter().filter_map(|planes| planes.last()).collect();
    let (width, height) = (planes[0].width, planes[0].height());
    let rows = (0..height)
        .flat_map(|y| planes.iter().map(move |plane| &plane.values[y * width..][..width]));
    let (wide, width) = (rows.flatten().copied().collect::<Vec<_>>(), width * planes.len());
    let across = wide.chunks(width).flat_map(|row| row.windows(2).map(|pair| pair[1] - pair[0]));
    let down = wide.iter().zip(&wide[width..]).map(|(above, below)| below - above);
    (across.chain(down).map(|step| step * step).sum::<f64>() / wide.len() as f64).sqrt()
}

/// Central differences, and a sum of m·n terms divided by (m − 1)(n − 1).
fn average_gradient(plane: &Plane) -> Result<f64, Undefined> {
    let (right, bottom) = (plane.width as isize - 1, plane.height() as isize - 1);
    if bottom == 0 {
        return Err(Undefined::NoWindow);
    }
    let gradient = |(x, y): (isize, isize)| {
        let (x0, x1, y0, y1) =
            ((x - 1).max(0), (x + 1).min(right), (y - 1).max(0), (y + 1).min(bottom));
        let dx = (plane.at(x1, y) - plane.at(x0, y)) / (x1 - x0) as f64;
        let dy = (plane.at(x, y1) - plane.at(x, y0)) / (y1 - y0) as f64;
        ((dx * dx + dy * dy) / 2.0).sqrt()
    };
    Ok(plane.places().map(gradient).sum::<f64>() / (right * bottom) as f64)
}

/// The root of the sum is divided by the number of pixels, not by its root.
fn error(sources: &[Plane], fused: &Plane) -> Result<f64, Undefined> {
    mean(sources.iter().map(|source| {
        let squares: f64 =
            source.values.iter().zip(&fused.values).map(|(a, f)| (a - f).powi(2)).sum();
        Ok(squares.sqrt() / fused.values.len() as f64)
    }))
}

/// Zeros lie beyond the edges, angles do not wrap, and equal strengths count as the strength itself.
fn edge_preservation(sources: &[Plane], fused: &Plane) -> Result<f64, Undefined> {
    let sobel = |plane: &Plane, (x, y): (isize, isize)| {
        let taps = [(-1, 1.0), (0, 2.0), (1, 1.0)];
        let sx: f64 =
            taps.iter().map(|(d, w)| w * (plane.at(x + 1, y + d) - plane.at(x - 1, y + d))).sum();
        let sy: f64 =
            taps.iter().map(|(d, w)| w * (plane.at(x + d, y - 1) - plane.at(x + d, y + 1))).sum();
        ((sx * sx + sy * sy).sqrt(), if sx == 0.0 { FRAC_PI_2 } else { libm::atan(sy / sx) })
    };
    let (mut kept, mut total) = (0.0, 0.0);
    for place in fused.places() {
        let (theirs, their_angle) = sobel(fused, place);
        for (ours, our_angle) in sources.iter().map(|source| sobel(source, place)) {
            let strength =
                if ours == theirs { theirs } else { ours.min(theirs) / ours.max(theirs) };
            let direction = 1.0 - (our_angle - their_angle).abs() / FRAC_PI_2;
            kept += ours * f64::from(preservation(strength as f32, direction as f32));
            total += ours;
        }
    }
    Ok(kept / total)
}
