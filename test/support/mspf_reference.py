"""The structure-preserving filter as Wu, Li and Fan print it: in float64, with no shortcut."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage


def features(image, intensity=None):
    """Eq. 6 as (rows, cols, 7), or eq. 1 without an `intensity`."""

    def derivative(taps, axis):
        return np.abs(ndimage.correlate1d(image, taps, axis))

    if intensity is None:
        last = derivative([1, -2, 1], 1), derivative([1, -2, 1], 0)
    else:
        last = ssim(image, intensity), scc(image, intensity)
    y, x = np.indices(image.shape)
    gradients = derivative([-0.5, 0, 0.5], 1), derivative([-0.5, 0, 0.5], 0)
    return np.stack([image, *gradients, *last, x, y], axis=-1)


def ssim(first, second):
    mean_1, mean_2, variance_1, variance_2, covariance = _local_moments(first, second)
    luminance = (2 * mean_1 * mean_2 + 0.01**2) / (mean_1**2 + mean_2**2 + 0.01**2)
    return luminance * (2 * covariance + 0.03**2) / (variance_1 + variance_2 + 0.03**2)


def scc(first, second):
    laplacian = np.array([[-1, -1, -1], [-1, 8, -1], [-1, -1, -1]])
    edges = (ndimage.correlate(image, laplacian) for image in (first, second))
    _, _, variance_1, variance_2, covariance = _local_moments(*edges)
    return covariance / np.sqrt((variance_1 + 0.03**2) * (variance_2 + 0.03**2))


def _local_moments(first, second):
    def mean(image):
        return ndimage.gaussian_filter(image, 1.5, truncate=3.5)

    a, b = mean(first), mean(second)
    return a, b, mean(first**2) - a * a, mean(second**2) - b * b, mean(first * second) - a * b


def structure(vectors, k, r, sigma, ridge, local=False):
    """Eq. 2 to 5, by one batched `np.linalg.solve` per neighbour. It loses k // 2 + r a side."""
    patches = sliding_window_view(vectors, (k, k), axis=(0, 1))
    patches = patches.reshape(*patches.shape[:3], k * k)
    mean = patches.mean(axis=-1)
    centred = patches - mean[..., None]
    if local:  # Counted from the middle of each patch, x and y have a mean of zero.
        mean[..., 5:] = 0
    covariance = centred @ centred.swapaxes(-1, -2) / (k * k - 1) + ridge * np.eye(7)
    image = patches[:, :, 0, k * k // 2]
    rows, cols = image.shape
    p = np.s_[r : rows - r, r : cols - r]
    weighted = total = 0
    for dy in range(-r, r + 1):
        for dx in range(-r, r + 1):
            q = np.s_[r + dy : rows - r + dy, r + dx : cols - r + dx]
            apart = mean[p] - mean[q]
            solved = np.linalg.solve(covariance[p] + covariance[q], apart[..., None])[..., 0]
            weight = np.exp(-(apart * solved).sum(axis=-1) / (2 * sigma**2))
            weighted, total = weighted + weight * image[q], total + weight
    return weighted / total


def fuse(pan, ms, k=3, r=5, sigma=0.5, levels=2, original=False, ridge=1e-4, local=False):
    """Eq. 9 to 13 on PAN and the enlarged MS, whose edges are repeated."""
    pan, ms = pan.astype(np.float64), ms.astype(np.float64)
    intensity = ms.mean(axis=0)
    matched = (pan - pan.mean()) / pan.std() * intensity.std() + intensity.mean()
    low, span = matched.min(), np.ptp(matched)
    smooth, guide = (matched - low) / span, (intensity - low) / span
    for _ in range(levels):
        side = 2 * k + 1 if local else k
        lost = side // 2 + r
        padded = np.pad(smooth, lost, "edge"), None if original else np.pad(guide, lost, "edge")
        smooth = structure(features(*padded), side, r, sigma, ridge, local)
        k, r = 2 * k + 1, 2 * r
    detail = matched - (smooth * span + low)
    gains = len(ms) * ms / ms.sum(axis=0)
    return gains * detail + ms
