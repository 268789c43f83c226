"""Made-up images for `voxfuse metrics`, written to the current folder, and their right scores."""

import metric_reference as reference
import nibabel
import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

FOR_ANY_SOURCES = ["cc", "vif", "viff", "qmi", "ncie", "ei", "nabf", "qs", "qw", "qe", "mef-ssim"]
FOR_PAIRS = [*FOR_ANY_SOURCES, "scd", "qy"]


def made_up(shape, source_count):
    """Sources with a black background and something in common, and a noisy fusion; 8-bit levels."""
    random = np.random.default_rng(len(shape) + source_count)

    def texture():
        smooth = gaussian_filter(random.normal(size=shape), 2)
        return smooth / smooth.std()

    common = texture()
    inside = np.indices(shape)[-1] >= 9
    sources = [
        inside * (110 + 30 * common + 18 * texture()).clip(0, 240) for _ in range(source_count)
    ]
    fused = 1.1 * np.max(sources, axis=0) + inside * random.normal(0, 4, shape)
    return [source.round() for source in sources], fused.clip(0, 250).round()


def save(prefix, sources, fused, spacing=None):
    """The arguments that name the images: as pictures, or as scans if they have a spacing."""
    names = []
    for number, image in enumerate([*sources, fused]):
        if spacing:
            names.append(save_scan(f"{prefix}{number}.nii", image, spacing))
        else:
            names.append(f"{prefix}{number}.png")
            Image.fromarray(image.astype(np.uint8)).save(names[-1])
    return f"{' '.join(names[:-1])} --fused {names[-1]}"


def save_scan(name, image, spacing):
    affine = np.diag([*[*spacing[::-1], 1][:3], 1])
    nibabel.save(nibabel.Nifti1Image(np.atleast_3d(image.T).astype(np.float32), affine), name)
    return name


def scores(keys, *images):
    return {key: getattr(reference, key.replace("-", "_"))(*images) for key in keys}


def pictures():
    sources, fused = made_up((75, 53), 2)
    everywhere = np.ones(fused.shape, bool)
    arguments = save("pair", sources, fused)
    yield arguments, scores([*FOR_PAIRS, "qcv"], sources, fused, everywhere)

    toolkit = reference.cddfuse_table(sources, fused)
    toolkit["mse"] = np.mean([(source - fused) ** 2 for source in sources])
    toolkit["psnr"] = 10 * np.log10(fused.max() ** 2 / toolkit["mse"])
    toolkit["ag"] = np.sqrt(np.mean(np.square(np.gradient(fused)), axis=0)).mean()
    yield f"{arguments} --variant cddfuse", toolkit

    sources, fused = made_up((17, 22), 2)
    everywhere = np.ones(fused.shape, bool)
    by_feature = {
        f"fmi:feature={feature}": reference.fmi(sources, fused, everywhere, feature)
        for feature in ("pixels", "gradient", "dct")
    }
    yield save("small", sources, fused), by_feature

    sources, fused = made_up((48, 90), 4)
    everywhere = np.ones(fused.shape, bool)
    four = scores([*FOR_ANY_SOURCES, "qcv"], sources, fused, everywhere)
    for scales in 1, 2, 3:
        four[f"ms-ssim:scales={scales}"] = reference.ms_ssim(sources, fused, everywhere, scales)
    four["fmi"] = reference.fmi(sources, fused, everywhere)
    yield save("four", sources, fused), four


def masks_and_gaps():
    for shape, spacing in [((70, 61), (1.5, 0.8)), ((45, 47, 50), (2.0, 1.5, 0.8))]:
        sources, fused = made_up(shape, 2)
        everywhere = np.ones(shape, bool)
        if len(shape) == 3:
            whole = scores(FOR_PAIRS, sources, fused, everywhere)
            whole["ms-ssim:scales=3"] = reference.ms_ssim(sources, fused, everywhere, 3)
            yield save("whole", sources, fused, spacing), whole

        offsets = np.indices(shape).T - np.array(shape) * 0.45
        mask = (np.linalg.norm(offsets, axis=-1) < 21).T
        # One gap lies inside the mask, but outside the few windows of the coarsest scales.
        gaps = np.zeros(shape, bool)
        gaps[-2:] = gaps[..., 20, 42] = True
        sources[1][gaps] = np.nan
        arguments = save(f"gaps{len(shape)}-", sources, fused, spacing)
        arguments += f" --mask {save_scan(f'mask{len(shape)}.nii', mask, spacing)}"
        *sources, fused = (np.where(gaps, np.nan, image) for image in [*sources, fused])
        counted = mask & ~gaps
        keys = [key for key in FOR_PAIRS if key != "mef-ssim"]
        masked = scores(keys, sources, fused, counted)
        masked["ms-ssim:scales=2"] = reference.ms_ssim(sources, fused, counted, 2)
        masked["cnr"] = reference.cnr(fused, counted, spacing)
        masked["cnr:margin=3,gap=2.15"] = reference.cnr(fused, counted, spacing, 3, 2.15)
        yield arguments, masked

    sources, fused = made_up((60, 64), 2)
    sources[0][2:4, 3:6] = np.nan
    mask = np.indices(fused.shape).sum(axis=0) < 60
    arguments = save("corner", sources, fused, (1, 1))
    arguments += f" --mask {save_scan('corner.nii', mask, (1, 1))}"
    *sources, fused = (image + 0 * sources[0] for image in [*sources, fused])
    counted = mask & ~np.isnan(fused)
    corner = scores([*FOR_PAIRS, "fmi"], sources, fused, counted)
    corner["fmi:feature=gradient"] = reference.fmi(sources, fused, counted, "gradient")
    corner["ms-ssim:scales=3"] = reference.ms_ssim(sources, fused, counted, 3)
    yield arguments, corner


def against_sewar():
    from sewar.full_ref import msssim

    for source_count in 1, 2:
        sources, fused = made_up((177, 193), source_count)
        # Wang's 2 x 2 means reach forwards and sewar's backwards. With sides that stay odd at every
        # scale, turning the pictures round makes them the same.
        each = [msssim(np.flip(x), np.flip(fused), MAX=255) for x in sources]
        yield save(f"sewar{source_count}-", sources, fused), {"ms-ssim": np.mean(each)}
