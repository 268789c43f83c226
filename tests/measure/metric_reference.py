"""The metrics in plain NumPy and SciPy, for any number of axes, straight from their definitions.

Each takes a list of sources and the fusion, as doubles on 0..255. Those that extend to masks and
missing voxels also take `counted`, which says where a window may be centred.
"""

import numpy as np
from scipy import fft, ndimage


def gaussian(side, sigma):
    weights = np.exp(-0.5 * ((np.arange(side) - side // 2) / sigma) ** 2)
    return weights / weights.sum()


def box(side):
    return np.full(side, 1 / side)


def centres(image, side):
    """The voxels at the centres of the windows that lie wholly inside."""
    return image[(slice(side // 2, -((side - 1) // 2)),) * image.ndim]


def local_mean(image, weights):
    for axis in range(image.ndim):
        image = ndimage.correlate1d(image, weights, axis)
    return centres(image, len(weights))


def moments(x, y, weights):
    mx, my = local_mean(x, weights), local_mean(y, weights)
    vx = local_mean(x * x, weights) - mx * mx
    vy = local_mean(y * y, weights) - my * my
    return mx, my, vx, vy, local_mean(x * y, weights) - mx * my


def kept(image, side, counted):
    """Which windows count: those centred on a counted voxel that touch no missing one."""
    return centres(counted, side) & ~np.isnan(local_mean(image, box(side)))


def evens(image):
    return image[(slice(None, None, 2),) * image.ndim]


def halved(image):
    for axis in range(image.ndim):
        image = ndimage.correlate1d(image, [0, 0.5, 0.5], axis, mode="nearest")
    return evens(image)


def halved_means(image):
    """As `halved`, but a missing voxel spoils only its own cell."""
    missing = halved(np.isnan(image) * 1.0) > 0
    return np.where(missing, np.nan, halved(np.nan_to_num(image)))


def gradient(image, smoothing, mode):
    """One component for each axis, with the gain that it has in 2D."""
    components = []
    for axis in range(image.ndim):
        part = image
        for other in range(image.ndim):
            taps = [-1, 0, 1] if other == axis else smoothing
            part = ndimage.correlate1d(part, taps, other, mode=mode)
        components.append(part / sum(smoothing) ** (image.ndim - 2))
    return np.array(components)


def strength(components):
    return np.sqrt((components**2).sum(axis=0))


def stretched(values):
    return np.floor((values - values.min()) / np.ptp(values) * 255 + 0.5)


def entropy_of(*images):
    code = sum(image.astype(int).ravel() * 256**n for n, image in enumerate(images))
    counts = np.bincount(code)
    shares = counts[counts > 0] / counts.sum()
    return -(shares * np.log2(shares)).sum()


def information(x, y):
    return entropy_of(x) + entropy_of(y) - entropy_of(x, y)


def pearson(x, y):
    return np.corrcoef(x.ravel(), y.ravel())[0, 1]


def similarity(x, y, weights, c1, c2):
    mx, my, vx, vy, cov = moments(x, y, weights)
    return (2 * mx * my + c1) * (2 * cov + c2) / ((mx * mx + my * my + c1) * (vx + vy + c2))


def cc(sources, fused, counted):
    return np.mean([pearson(x[counted], fused[counted]) for x in sources])


def scd(sources, fused, counted):
    a, b, f = (image[counted] for image in [*sources, fused])
    return pearson(f - b, a) + pearson(f - a, b)


def fidelity_scales(x, fused, counted, noise):
    """For each scale, the gain, the information kept and that offered, in windows that count."""
    for side in 17, 9, 5, 3:
        weights = gaussian(side, side / 5)
        if side < 17:
            x, fused = evens(local_mean(x, weights)), evens(local_mean(fused, weights))
            counted = evens(centres(counted, side))
        _, _, vx, vf, cov = moments(x, fused, weights)
        keep = centres(counted, side) & ~np.isnan(vf)
        vx, vf, cov = vx[keep], vf[keep].clip(0), cov[keep]
        vx = np.where(vx < 1e-10, 0, vx)
        gain = np.where((vx == 0) | (vf < 1e-10) | (cov < 0), 0, cov / (vx + 1e-10))
        distortion = np.maximum(vf - gain * cov, 1e-10)
        yield gain, np.log10(1 + gain**2 * vx / (distortion + noise)), np.log10(1 + vx / noise)


def vif(sources, fused, counted):
    total = 0
    for x in sources:
        scales = list(fidelity_scales(x, fused, counted, 2))
        total += sum(n.sum() for _, n, _ in scales) / sum(d.sum() for _, _, d in scales)
    return total


def viff(sources, fused, counted):
    by_source = [fidelity_scales(x, fused, counted, 0.005 * 255**2) for x in reversed(sources)]
    ratios = []
    for scale in zip(*by_source, strict=True):
        gains, numerators, denominators = np.array(scale).transpose(1, 0, 2)
        chosen = gains.argmin(axis=0)
        ratios.append(
            (np.choose(chosen, numerators) + 1e-7).sum()
            / (np.choose(chosen, denominators) + 1e-7).sum()
        )
    return np.average(ratios, weights=[1, 0, 0.15, 1])


def qmi(sources, fused, counted):
    *sources, f = (stretched(image[counted]) for image in [*sources, fused])
    return 2 * sum(information(x, f) / (entropy_of(x) + entropy_of(f)) for x in sources)


def ncie(sources, fused, counted):
    images = [stretched(image[counted]) for image in [*sources, fused]]
    matrix = [[1 if x is y else information(x, y) / 8 for x in images] for y in images]
    shares = np.linalg.eigvalsh(matrix) / len(images)
    return 1 + (shares * np.log2(shares)).sum() / 8


def ei(_sources, fused, counted):
    return np.nanmean(strength(gradient(fused, [1, 2, 1], "nearest"))[counted])


def nabf(sources, fused, counted):
    def edges(image):
        components = gradient(image, [1, 2, 1], "mirror") / 8
        size = strength(components)
        # Where there is no gradient, it counts as running along the rows.
        components[-1][size == 0] = 1
        return size, components / strength(components)

    gf, direction_f = edges(fused)
    is_artefact, loss, total = True, 0, 0
    for x in sources:
        gx, direction = edges(x)
        ratio = np.minimum(gx, gf) / np.maximum(np.maximum(gx, gf), 1e-300)
        cosine = np.abs((direction * direction_f).sum(axis=0)).clip(max=1)
        agreement = 1 - np.arccos(cosine) * 2 / np.pi
        quality = np.sqrt(
            0.9999
            / (1 + np.exp(-19 * (ratio - 0.5)))
            * 0.9995
            / (1 + np.exp(-22 * (agreement - 0.5)))
        )
        weight = np.where(gx >= 2, gx**1.5, 0.001)
        is_artefact &= gf > gx
        loss, total = loss + (1 - quality) * weight, total + weight
    keep = counted & ~np.isnan(gf)
    return loss[keep & is_artefact].sum() / total[keep].sum()


def blended_similarity(sources, fused, weights, constant):
    """Piella's map, and the sources' variances."""
    variances = np.array([moments(x, x, weights)[2] for x in sources])
    variances[:, variances.sum(axis=0) == 0] = 0.5
    maps = np.array([similarity(x, fused, weights, constant, constant) for x in sources])
    return (variances * maps).sum(axis=0) / variances.sum(axis=0), variances


def qs(sources, fused, counted):
    quality, _ = blended_similarity(sources, fused, box(8), 255e-6**2)
    return quality[kept(fused, 8, counted)].mean()


def qw(sources, fused, counted):
    quality, variances = blended_similarity(sources, fused, box(8), 255e-6**2)
    keep = kept(fused, 8, counted)
    return np.average(quality[keep], weights=variances.max(axis=0)[keep])


def qe(sources, fused, counted):
    *edges, of_fused = (strength(gradient(x, [1, 1, 1], "constant")) for x in [*sources, fused])
    return qw(sources, fused, counted) * qw(edges, of_fused, counted)


def qy(sources, fused, counted):
    (a, b), weights = sources, gaussian(7, 1.5)
    ab, af, bf = (
        similarity(x, y, weights, 2e-16, 2e-16) for x, y in [(a, b), (a, fused), (b, fused)]
    )
    blend, _ = blended_similarity(sources, fused, weights, 2e-16)
    return np.where(ab >= 0.75, blend, np.maximum(af, bf))[kept(fused, 7, counted)].mean()


def qcv(sources, fused, _counted):
    def blocks(image):
        padded = np.pad(image, [(0, -side % 16) for side in image.shape])
        return padded.reshape(padded.shape[0] // 16, 16, -1, 16).sum(axis=(1, 3))

    rows, columns = (fft.fftfreq(side) * side / 4 for side in fused.shape)
    rho = 0.144 * np.hypot(rows[:, None], columns)
    sensitivity = 2.6 * (0.0192 + rho) * np.exp(-(rho**1.1))
    weighted = total = 0
    for x in map(stretched, sources):
        seen = fft.ifft2(fft.fft2(x - stretched(fused)) * sensitivity).real
        saliency = blocks(strength(gradient(x, [1, 2, 1], "constant")) ** 5)
        weighted += (saliency * blocks(seen**2) / 256).sum()
        total += saliency.sum()
    return weighted / total


def ms_ssim(sources, fused, counted, scales=5):
    exponents = np.array([0.0448, 0.2856, 0.3001, 0.2363, 0.1333])[:scales]
    if scales < 5:
        exponents /= exponents.sum()
    weights, c1, c2, scores = gaussian(11, 1.5), 2.55**2, 7.65**2, []
    for x in sources:
        f, centred, score = fused, counted, 1
        for scale, exponent in enumerate(exponents):
            mx, mf, vx, vf, cov = moments(x, f, weights)
            term = (2 * cov + c2) / (vx + vf + c2)
            if scale == scales - 1:
                term *= (2 * mx * mf + c1) / (mx * mx + mf * mf + c1)
            score *= term[kept(f, 11, centred)].mean() ** exponent
            x, f, centred = halved_means(x), halved_means(f), evens(centred)
        scores.append(score)
    return np.mean(scores)


def mef_ssim(sources, fused, counted):
    """Patch by patch, as the paper has it."""
    shape, eps, score = (11,) * fused.ndim, np.finfo(float).eps, 1
    window = np.prod(np.meshgrid(*[gaussian(11, 1.5)] * fused.ndim), axis=0).ravel()
    for exponent in np.array([0.0448, 0.2856, 0.3001]) / 0.6305:
        views = [np.lib.stride_tricks.sliding_window_view(x, shape) for x in [*sources, fused]]
        qualities = []
        for layer, keep in enumerate(kept(fused, 11, counted)):
            patches = np.array([view[layer][keep].reshape(-1, window.size) for view in views])
            x = patches[:-1] - patches[:-1].mean(axis=2, keepdims=True)
            norms = np.linalg.norm(x, axis=2)
            consistency = (np.linalg.norm(x.sum(axis=0), axis=1) + eps) / (norms.sum(axis=0) + eps)
            power = np.minimum(np.tan(np.pi / 2 * consistency.clip(max=1 - eps)), 10)
            contrasts = norms + 0.001
            shares = (contrasts / np.sqrt(window.size)) ** power + eps
            ideal = ((shares / shares.sum(axis=0) / contrasts)[..., None] * x).sum(axis=0)
            length = np.linalg.norm(ideal, axis=1)
            ideal *= (contrasts.max(axis=0) / np.where(length > 0, length, 1))[:, None]
            ideal, f = (patch - (patch @ window)[:, None] for patch in (ideal, patches[-1]))
            qualities.extend(
                (2 * (ideal * f) @ window + 7.65**2) / ((ideal**2 + f**2) @ window + 7.65**2)
            )
        score *= np.mean(qualities) ** exponent
        sources, fused = [halved_means(x) for x in sources], halved_means(fused)
        counted = evens(counted)
    return score


def window_information(x, y):
    """Feature mutual information of two windows."""
    if np.array_equal(x, y) or np.ptp(x) == np.ptp(y) == 0:
        return 1
    p, q = ((w - w.min()) / (w - w.min()).sum() if np.ptp(w) else box(9) for w in (x, y))
    correlation = pearson(p, q) if np.ptp(x) and np.ptp(y) else 0
    index = np.arange(1, 10)
    spread = np.prod([np.sqrt(max(w @ index**2 - (w @ index) ** 2, 0)) for w in (p, q)])
    big_p, big_q = p.cumsum()[:, None], q.cumsum()
    bound = np.minimum(big_p, big_q) if correlation >= 0 else (big_p + big_q - 1).clip(0)
    share = correlation * spread / (bound - big_p * big_q).sum() if correlation * spread else 0
    extreme = np.diff(np.diff(bound, axis=0, prepend=0), axis=1, prepend=0)
    joint = share * extreme + (1 - share) * np.outer(p, q)
    hp, hq, hj = (-(w[w != 0] * np.log2(np.abs(w[w != 0]))).sum() for w in (p, q, joint))
    return 2 * (hp + hq - hj) / (hp + hq) if hp + hq else 0


def fmi(sources, fused, counted, feature="pixels"):
    extract = {
        "pixels": lambda image: image,
        "gradient": lambda image: np.gradient(image, axis=1),
        "dct": lambda image: fft.dctn(image, norm="ortho"),
    }[feature]
    *features, of_fused = (extract(image) for image in [*sources, fused])
    windows = [np.s_[y : y + 3, x : x + 3] for y, x in np.argwhere(kept(of_fused, 3, counted))]
    return np.mean(
        [
            window_information(x[window].T.ravel(), of_fused[window].T.ravel())
            for x in features
            for window in windows
        ]
    )


def cnr(fused, lesion, spacing, margin=10, gap=0):
    distance = ndimage.distance_transform_edt(~lesion, spacing)
    around = fused[(distance > gap) & (distance <= gap + margin)]
    return abs(np.nanmean(fused[lesion]) - np.nanmean(around)) / np.nanstd(around)


def unwrapped_qabf(sources, fused):
    def edges(image):
        sy, sx = gradient(image, [1, 2, 1], "constant")
        angle = np.where(sx == 0, np.pi / 2, np.arctan(-sy / np.where(sx == 0, 1, sx)))
        return np.sqrt(sx**2 + sy**2), angle

    gf, angle_f = edges(fused)
    preserved = total = 0
    for gx, angle in map(edges, sources):
        ratio = np.where(gx == gf, gf, np.minimum(gx, gf) / np.maximum(gx, gf).clip(1e-300))
        agreement = 1 - np.abs(angle - angle_f) / (np.pi / 2)
        quality = 0.9994 / (1 + np.exp(-15 * (ratio - 0.5)))
        quality *= 0.9879 / (1 + np.exp(-22 * (agreement - 0.8)))
        preserved, total = preserved + (quality * gx).sum(), total + gx.sum()
    return preserved / total


def cddfuse_table(sources, fused):
    """The eight columns of CDDFuse's table."""
    everywhere = np.ones(fused.shape, bool)
    # Sample covariances are 49/48 of these, which is the same as a smaller constant.
    maps = [similarity(x, fused, box(7), 0.0004, 0.0036 * 48 / 49) for x in sources]
    return {
        "entropy": entropy_of(fused),
        "sd": fused.std(),
        "sf": np.sqrt(sum((np.diff(fused, axis=axis) ** 2).mean() for axis in (0, 1))),
        "mi": sum(information(x, fused) for x in sources) * np.log(2),
        "scd": scd(sources, fused, everywhere),
        "vif": vif(sources, fused, everywhere),
        "qabf": unwrapped_qabf(sources, fused),
        "ssim": sum(each.mean() for each in maps),
    }
