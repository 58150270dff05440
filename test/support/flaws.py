"""The flaws of a delivered pair, simulated. Independent of the product's code."""

import numpy as np
from scipy import ndimage


def smooth_field(shape, rms, sigma, seed=0):
    """Random row and column shifts (2, rows, cols) of `rms` length, with a mean of zero."""
    noise = np.random.default_rng(seed).standard_normal((2, *shape))
    field = ndimage.gaussian_filter(noise, (0, sigma, sigma))
    field -= field.mean(axis=(1, 2), keepdims=True)
    return field * (rms / np.sqrt((field**2).sum(axis=0).mean()))


def displaced(plane, field):
    """The plane with everything shown `field` rows and columns further on."""
    at = np.indices(plane.shape) - np.reshape(field, (2, *np.shape(field)[1:], 1, 1)[:3])
    return ndimage.map_coordinates(plane, at, order=5, mode="nearest").astype(np.float32)


def band_shifts(count, rms, seed=0):
    """(count, 2) shifts of `rms` length, with a mean of zero."""
    shifts = np.random.default_rng(seed).standard_normal((count, 2))
    shifts -= shifts.mean(axis=0)
    return shifts * (rms / np.sqrt((shifts**2).sum(axis=1).mean()))


def delivered_ms(truth, ratio, degrees=9.0, step=1.0, mtf=0.3, shifts=None):
    """An MS as a ground segment makes it.

    The truth is blurred, sampled on a detector grid that is turned by `degrees` and has pixels of
    `step` MS pixels, and resampled to the product's grid by cubic convolution. `shifts` moves each
    band first, in the truth's pixels.
    """
    size, turn = ratio * step, np.radians(degrees)
    axes = size * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    cells = np.indices([int(side / ratio + 1e-9) for side in truth.shape[1:]])
    on_detector = np.tensordot(np.linalg.inv(axes), (cells + 0.5) * ratio - 0.5, 1) + 0.37
    corner = np.floor(on_detector.min(axis=(1, 2), keepdims=True)) - 2
    on_detector -= corner
    detectors = np.indices(on_detector.max(axis=(1, 2)).astype(int) + 4) + corner - 0.37
    on_truth = np.tensordot(axes, detectors, 1)
    sigma = size * np.sqrt(-2 * np.log(mtf)) / np.pi
    bands = []
    for band, shift in zip(truth, np.zeros((len(truth), 2)) if shifts is None else shifts):
        blurred = ndimage.gaussian_filter(band.astype(float), sigma, mode="nearest")
        seen = ndimage.map_coordinates(blurred, on_truth - shift[:, None, None], mode="nearest")
        bands.append(_cubic_convolution(seen, on_detector))
    return np.array(bands, np.float32)


def _cubic_convolution(plane, at):
    def keys(x):
        x = np.abs(x)
        return np.where(x < 1, 1.5 * x**3 - 2.5 * x**2 + 1, -0.5 * x**3 + 2.5 * x**2 - 4 * x + 2)

    rows, cols = np.floor(at).astype(int)
    return sum(
        keys(at[0] - rows - i) * keys(at[1] - cols - j) * plane[rows + i, cols + j]
        for i in range(-1, 3)
        for j in range(-1, 3)
    )
