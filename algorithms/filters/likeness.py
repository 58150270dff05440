"""How alike two planes of about unit range are round each pixel: SSIM, and SCC."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, centre, trim
from ..core.lazy import lazy
from .local import local_gaussian, local_mean
from .smooth import gaussian_reach

# The window and the constants of SSIM for a range of 1 (Wang, Bovik, Sheikh, Simoncelli 2004)
_WINDOW_SIGMA, _C1, _C2 = 1.5, 0.01**2, 0.03**2
LIKENESS_REACH = 1 + gaussian_reach(_WINDOW_SIGMA)


class _Terms(NamedTuple):
    """What the two measures need of one plane alone. Edges are its 3 x 3 Laplacian over 9."""

    plane: Array
    mean: Array
    edges: Array
    edge_mean: Array
    edge_variance: Array

    @classmethod
    def of(cls, plane: Array) -> _Terms:
        mean, edges = _mean(plane), _edges(plane)
        # Both filters are linear, so the mean's edges are the edges' mean.
        edge_mean, edge_variance = _edges(mean), _mean(np.square(edges))
        edge_variance -= np.square(edge_mean)
        edge_variance += _C2 / 81
        return cls(plane, mean, edges, edge_mean, edge_variance)


class Likeness:
    """To one reference plane, of any number of others that lie in its middle."""

    def __init__(self, reference: Array) -> None:
        self._reference = reference

    def ssim_and_scc(self, plane: Array) -> tuple[Array, Array]:
        """Both are smaller than `plane` by `LIKENESS_REACH` on each side."""
        first = _Terms.of(plane)
        second = _Terms(*(centre(theirs, own.shape) for theirs, own in zip(self._terms, first)))
        return trim(_ssim(first, second), 1), _scc(first, second)

    @lazy
    def _terms(self) -> _Terms:
        return _Terms.of(self._reference)


def _ssim(first: _Terms, second: _Terms) -> Array:
    """Written with the difference, so that float32 keeps its precision in flat areas."""
    apart, level = np.square(first.mean - second.mean), first.mean**2 + second.mean**2
    unshared = _mean(np.square(first.plane - second.plane))
    unshared -= apart
    variances = _mean(first.plane**2 + second.plane**2)
    variances -= level
    for part, whole, constant in ((apart, level, _C1), (unshared, variances, _C2)):
        whole += constant
        part /= whole
        part -= 1
    return np.multiply(apart, unshared, out=apart)


def _scc(first: _Terms, second: _Terms) -> Array:
    """The local correlation of the edges (Zhou, Civco, Silander 1998)."""
    covariance = _mean(first.edges * second.edges)
    covariance -= first.edge_mean * second.edge_mean
    covariance /= np.sqrt(first.edge_variance * second.edge_variance)
    return covariance


def _edges(plane: Array) -> Array:
    means = local_mean(plane, 3)
    return np.subtract(trim(plane, 1), means, out=means)


def _mean(plane: Array) -> Array:
    return local_gaussian(plane, _WINDOW_SIGMA)
