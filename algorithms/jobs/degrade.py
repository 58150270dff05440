"""Writing the reduced pair of Wald's protocol."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.placement import SAME_SIZE
from ..core.sensors import SensorSettings
from ..core.settings import Choice
from ..core.source import Source
from ..core.stream import tile_size
from ..core.views import StackedSource
from ..core.window import Window
from ..fusion.scene import Scene
from ..quality.wald import ReducedPair, reduce_pair
from ..raster.image import Image
from ..raster.place.grid import Grid
from ..raster.read.inputs import Inputs
from ..raster.write.encoding import DataType
from ..raster.write.formats import Stretch
from ..raster.write.staging import refuse_repeats, staged
from ..raster.write.writer import Layout
from . import provenance
from .coverage import find_data, mask_of
from .options import PairOptions, ReadOptions, WriteOptions
from .output import encoding_for, open_output
from .pair import Area, Pair, PairInput, open_pair, origin


class DegradeOptions(ReadOptions, WriteOptions, PairOptions):
    data_type = Choice(
        "Output data type",
        DataType.FLOAT32,
        "Float32 by default, so that rounding adds no error to the test. Integers are rounded, "
        "and clipped to the type's range.",
        advanced=True,
    )
    stretch = Stretch.NEVER  # type: ignore[assignment]  # A reduced pair is for measuring.


@dataclass(frozen=True)
class _Product:
    """One of the outputs: a `window` of `source`, whose whole lies on `grid`."""

    source: Source
    window: Window
    grid: Grid
    like: Image


def reduced(scene: Scene, gains: Sequence[float], same_ground: bool = False) -> ReducedPair:
    """The reduced pair of a scene, as sources that are computed as they are read."""
    placement = scene.coarse_placement
    return reduce_pair(scene.pan, scene.coarse, placement, gains, same_ground, scene.ms_origin.name)


def degrade_files(
    given: PairInput,
    output_pan: os.PathLike[str] | str,
    output_ms: os.PathLike[str] | str,
    output_reference: os.PathLike[str] | str | None,
    blur: SensorSettings,
    options: DegradeOptions,
    feedback: Feedback,
    area: Area | None = None,
) -> float:
    """Returns the ratio. No older output is replaced unless all the new ones are complete."""
    targets = [output_pan, output_ms] + ([output_reference] if output_reference else [])
    refuse_repeats(targets)
    with Inputs(feedback.part(0, 0), options.nodata) as inputs, ExitStack() as stack:
        pair = open_pair(inputs, given, options.ratio, threads=options.threads, area=area)
        scene = _on_one_grid(pair, feedback)
        gains = blur.band_gains(scene.band_numbers, pair.ms.name)
        products = _products(pair, scene, gains, area, inputs.feedback)
        if scene.ratio < SAME_SIZE:
            feedback.warning("At ratio 1 there is nothing to reduce: the MS is only blurred.")
        listed = ", ".join(f"{gain:g}" for gain in (gains if len(set(gains)) > 1 else gains[:1]))
        feedback.info(f"Reducing both images by {scene.ratio:.4g}, the MS with MTF gain {listed}.")
        parameters = {**blur.plain(), **options.recorded(), **pair.recorded()}
        tags = provenance.tags("degrade", parameters, {"mtf": gains}, scene.ratio)

        # Each file is finished in a holding place, and only then do they all move into theirs.
        held = [stack.enter_context(_holding(target, inputs.files)) for target in targets]
        for step, (path, product) in enumerate(zip(held, products)):
            part = feedback.part(step / len(held), (step + 1) / len(held))
            _write(product, path, tags, options, part)
        shared = StackedSource([products[0].source, products[2].source])
        if not find_data(mask_of(shared), products[0].window, feedback):
            raise PanFuseError(
                f"{pair.pan.name} and {pair.ms.name} have no valid pixel in common: where one "
                "holds data, the other holds NoData. Check their NoData values and masks."
            )
    return scene.ratio


def _on_one_grid(pair: Pair, feedback: Feedback) -> Scene:
    if len(pair.groups) > 1:
        feedback.warning(
            f"The bands of {pair.ms.name} differ in their true pixel size, but are all reduced as "
            f"if they had that of {pair.main.listed}. For a true test, degrade each size alone."
        )
    return replace(pair.scene, ms=pair.ms.source, ms_origin=origin(pair.ms))


def _products(
    pair: Pair, scene: Scene, gains: Sequence[float], area: Area | None, feedback: Feedback
) -> list[_Product]:
    small = reduced(scene, gains, same_ground=pair.grid.transform is None)
    on_pan = scene.coarse_placement.between(small.cells, Window.of(scene.pan.shape))
    fine, coarse = Window.of(small.pan.shape), Window.of(small.ms.shape)
    fine_grid = pair.grid.placed(on_pan, fine.shape)
    coarse_grid = fine_grid.placed(small.placement, coarse.shape)
    if area is not None:
        coarse &= small.placement.then(on_pan).inverse().span(pair.window(area, feedback))
        fine &= small.placement.covered(coarse)
        if not coarse.size:
            raise PanFuseError("Extent (EXTENT) holds no pixel of the reduced MS. Enlarge it.")
    return [
        _Product(small.pan, fine, fine_grid, pair.pan),
        _Product(small.ms, coarse, coarse_grid, pair.ms),
        _Product(small.reference, fine, fine_grid, pair.ms),
    ]


def _write(
    product: _Product, path: Path, tags: dict[str, str], options: DegradeOptions, feedback: Feedback
) -> None:
    like = product.like
    side = tile_size(len(like.bands), options.tile_size, largest=256)
    grid = product.grid.crop(product.window)
    layout = Layout(grid, like.bands, encoding_for(options, like), side, options, like.units)
    with open_output(path, layout, (), feedback) as out:
        if not find_data(mask_of(product.source), product.window, feedback):
            raise PanFuseError(
                f"Once reduced, {like.name} would hold only NoData. Check its NoData value, or "
                "use a larger area with data in it (EXTENT)."
            )
        out.writer.tags = tags
        out.fill(product.source.read, product.window, out.feedback, options.threads)


@contextmanager
def _holding(target: os.PathLike[str] | str, inputs: Sequence[str]) -> Iterator[Path]:
    """`staged`, with errors that name the target rather than the holding place."""
    with staged(target, inputs) as path:
        try:
            yield path
        except PanFuseError as error:
            raise PanFuseError(str(error).replace(str(path), os.fspath(target))) from None
