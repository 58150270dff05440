"""Running methods without QGIS: on arrays, and on files."""

from dataclasses import replace

import numpy as np

from panfuse.algorithms.core.feedback import Feedback
from panfuse.algorithms.core.placement import Placement
from panfuse.algorithms.core.source import ArraySource
from panfuse.algorithms.core.stream import gather
from panfuse.algorithms.filters import infill
from panfuse.algorithms.fusion.catalogue import method_named
from panfuse.algorithms.fusion.sample import Sample
from panfuse.algorithms.fusion.scene import Origin, Scene
from panfuse.algorithms.fusion.tile import Tile
from panfuse.algorithms.jobs import fitting
from panfuse.algorithms.jobs import fuse as job
from panfuse.algorithms.jobs.pair import Area, PairInput


class Log(Feedback):
    """Keeps what a job says. It cancels once the progress reaches `cancel_at`."""

    def __init__(self, cancel_at=None):
        self.lines, self.fractions, self._cancel_at = [], [], cancel_at

    def info(self, message):
        self.lines.append(message)

    warning = info

    def progress(self, fraction):
        self.fractions.append(fraction)

    def cancelled(self):
        return self._cancel_at is not None and max(self.fractions, default=0) >= self._cancel_at

    @property
    def text(self):
        return "\n".join(self.lines)


def scene_of(pan, ms, ratio=None):
    """A scene of two arrays with a common corner. NaN is fill."""
    placement = Placement.scaled(ratio or pan.shape[-1] / ms.shape[-1])
    pan_origin, ms_origin = Origin("PAN", pan.dtype.kind != "f"), Origin("MS", ms.dtype.kind != "f")
    return Scene(
        ArraySource(pan), ArraySource(ms), placement, pan_origin=pan_origin, ms_origin=ms_origin
    )


def enlarged(pan, ms, kernel=None):
    """M, as methods get it (by default cubic), in float64."""
    scene = scene_of(pan, ms)
    scene = scene if kernel is None else replace(scene, kernel=kernel)
    return Tile(scene, scene.overlap).ms.astype(np.float64)


def set_deep_fill(monkeypatch, level):
    """Have `level` stand in for the NoData that is out of every valid pixel's reach."""

    def fill_rest(values, known):
        np.copyto(values, level, where=~known)

    monkeypatch.setattr(infill, "_fill_rest", fill_rest)


def fuse_arrays(method, pan, ms, *, scene_ratio=None, tile=512, log=None, **parameters):
    """The float32 result of a method (an id or a class), with NaN as fill."""
    method = method_named(method) if isinstance(method, str) else method
    method, options = fitting.split_parameters(method, parameters)
    log = log or Log()
    scene = fitting.fit(method, options, Sample.of(scene_of(pan, ms, scene_ratio), log))
    fused = np.empty((scene.band_count, *scene.overlap.shape), np.float32)
    tiles = scene.overlap.tiles(tile)
    for window, block in zip(
        tiles, gather(lambda w: fitting.fuse_window(method, scene, w), tiles, log)
    ):
        values = (
            block.values if block.valid is None else np.where(block.valid, block.values, np.nan)
        )
        fused[(slice(None), *window.inside(scene.overlap))] = values
    return fused


def fuse_files(method, pan, ms, output, *, log=None, extent=None, **parameters):
    """Run a method by id on files. Returns the output's path."""
    layers = {
        key: parameters.pop(key) for key in ("pan_band", "bands", "ms_more") if key in parameters
    }
    method, options = fitting.split_parameters(method_named(method), parameters)
    area = extent and Area(extent)
    job.fuse_files(PairInput(pan, ms, **layers), output, method, options, log or Log(), area)
    return str(output)


def ergas(fused, truth, ratio, border=8):
    """As the peers were scored: leaving out a border."""
    inner = np.s_[:, border : truth.shape[1] - border, border : truth.shape[2] - border]
    fused, truth = fused[inner].astype(np.float64), truth[inner].astype(np.float64)
    relative = np.nanmean((fused - truth) ** 2, axis=(1, 2)) / truth.mean(axis=(1, 2)) ** 2
    return 100 / ratio * np.sqrt(relative.mean())


def band_rmse(fused, truth, border=8):
    """The mean over the bands."""
    errors = (fused - truth)[:, border:-border, border:-border].astype(np.float64)
    return np.sqrt((errors**2).mean(axis=(1, 2))).mean()


def sam(fused, truth, border=8):
    inner = np.s_[:, border : truth.shape[1] - border, border : truth.shape[2] - border]
    fused, truth = fused[inner].astype(np.float64), truth[inner].astype(np.float64)
    lengths = np.linalg.norm(fused, axis=0) * np.linalg.norm(truth, axis=0)
    cosines = (fused * truth).sum(axis=0)[lengths > 0] / lengths[lengths > 0]
    return np.degrees(np.arccos(cosines.clip(-1, 1))).mean()
