"""NSST-PAPCNN in plain NumPy and SciPy: the peer of `nsst-papcnn` in its benchmark and test."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray
from scipy import fft, ndimage

Picture = NDArray[np.float64]

ROOT_2 = 2**0.5
H = Polynomial([0.5, 0.5]) * Polynomial([ROOT_2, 1 - ROOT_2])
G = Polynomial([0.5, 0.5]) * Polynomial([ROOT_2, 4 - 3 * ROOT_2, 2 * ROOT_2 - 3])
MINUS_X = Polynomial([0, -1])
LINKS = np.array([[0.5, 1, 0.5], [1, 0, 1], [0.5, 1, 0.5]])
WEIGHTS = np.outer([1, 2, 1], [1, 2, 1]) / 16


def pyramid_filter(polynomial: Polynomial, picture: Picture, level: int) -> Picture:
    """The polynomial of the mapped half-band filter, with its taps 2**level apart."""
    taps = np.zeros(6 * 2**level + 1)
    taps[:: 2**level] = np.array([-1, 0, 9, 16, 9, 0, -1]) / 32
    result = np.zeros_like(picture)
    for coefficient in polynomial.coef[::-1]:
        blurred = ndimage.correlate1d(ndimage.correlate1d(result, taps, 0), taps, 1)
        result = 2 * blurred - result + coefficient * picture
    return result


def shears(count: int, shape: tuple[int, ...]) -> NDArray[np.complex128]:
    """The spectra of so many directions."""
    down, across = np.meshgrid(*[fft.fftfreq(count)] * 2, indexing="ij")
    with np.errstate(all="ignore"):
        slope = np.where(abs(down) <= abs(across), 1 + down / across, 3 - across / down)
    spectra = []
    for direction in range(count):
        distance = abs((slope * count / 4 - 0.5 - direction + count / 2) % count - count / 2)
        x = np.clip(3 * distance - 1, 0, 1)
        window = np.cos(np.pi / 2 * x**4 * (35 - 84 * x + 70 * x**2 - 20 * x**3)) ** 2
        window[0, 0] = 1 / count
        spectra.append(fft.fft2(fft.fftshift(fft.ifft2(window).real), shape))
    return np.asarray(spectra / np.sqrt(np.sum(np.abs(spectra) ** 2, 0)))


def otsu(stimulus: Picture) -> float:
    """The mean of the best 8-bit thresholds, over 255."""
    counts = np.bincount(np.minimum(255 * stimulus + 0.5, 255).astype(int).ravel(), minlength=256)
    below, sums = counts.cumsum() * 1.0, (counts * np.arange(256.0)).cumsum()
    with np.errstate(all="ignore"):
        between = (sums[-1] * below - sums * below[-1]) ** 2 / (below * (below[-1] - below))
    between = np.nan_to_num(between)
    return float(np.flatnonzero(between == between.max()).mean() / 255) if between.any() else 0


def firings(stimulus: Picture) -> Picture:
    """How often each neuron fires in 110 steps."""
    counts = np.zeros_like(stimulus)
    if (tau := otsu(stimulus)) == 0:
        return counts
    decay = np.exp(np.log10(stimulus.std(ddof=1)))
    peak = stimulus.max() / tau
    jump = decay + peak
    fall = tau * (1 + decay + decay**2 + (peak - 1) * decay) / jump
    activity, fired, threshold = counts.copy(), counts.copy(), counts + 1
    for _ in range(110):
        links = ndimage.correlate(fired, LINKS, mode="constant")
        activity = decay * activity + stimulus * (1 + (peak - 1) / 6 * links)
        fired = 1.0 * (activity > threshold)
        threshold = fall * threshold + jump * fired
        counts += fired
    return counts


def low_activity(low: Picture) -> Picture:
    """WLE times WSEML."""
    squares = np.pad(low**2, 1, "reflect")
    squares[[0, 0, -1, -1], [0, -1, 0, -1]] = 0
    energy = ndimage.correlate(squares, WEIGHTS)[1:-1, 1:-1]
    around = np.lib.stride_tricks.sliding_window_view(np.pad(low, 1, "edge"), (3, 3))
    differences = (abs(around - low[..., None, None]) * np.sqrt(LINKS)).sum((2, 3))
    variation = np.sqrt(ndimage.correlate(differences, np.ones((3, 3)) / 9, mode="nearest"))
    return np.asarray(energy * ndimage.correlate(variation, WEIGHTS, mode="nearest"))


def fuse(a: Picture, b: Picture, level: int = 0) -> Picture:
    """The fusion of two pictures in 0..1."""
    if level == 4:
        return np.where(low_activity(a) >= low_activity(b), a, b)
    highs = [fft.fft2(pyramid_filter(G(MINUS_X), picture, level)) for picture in (a, b)]
    high = np.zeros(a.shape, complex)
    for shear in shears((16, 16, 8, 8)[level], a.shape):
        first, second = (fft.ifft2(shear * spectrum).real for spectrum in highs)
        chosen = np.where(firings(abs(first)) >= firings(abs(second)), first, second)
        high += shear.conj() * fft.fft2(chosen)
    low = fuse(pyramid_filter(H, a, level), pyramid_filter(H, b, level), level + 1)
    return pyramid_filter(G, low, level) + pyramid_filter(H(MINUS_X), fft.ifft2(high).real, level)
