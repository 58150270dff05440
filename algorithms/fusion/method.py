"""What a fusion method declares and does."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum
from typing import Any, ClassVar

from ..core.arrays import Array
from ..core.settings import Settings
from ..core.window import Window
from ..filters.kernels import Resampling
from .sample import Sample
from .scene import Align, AlignModel, Scene
from .tile import Tile


class Family(Enum):
    """The toolbox groups, in the order shown. A member's name, in lower case, is the group's id."""

    SHARPEN = "Automatic sharpening"
    SUBSTITUTION = "Component substitution"
    EDGE_PRESERVING = "Edge-preserving filters"
    LOCAL = "Local statistics"
    MULTIRESOLUTION = "Multiresolution"
    RADAR = "Radar with optical"
    RATIO = "Ratio and product"


class Method(Settings):
    """One run of a method: `fit` once on a sample of the scene, then `in_strips` on every tile.

    Subclasses declare their parameters as class attributes (see `core.settings`), and most only
    write `fit` and `fuse`.
    """

    id: ClassVar[str]
    title: ClassVar[str]
    family: ClassVar[Family]
    summary: ClassVar[str]  # Plain text; blank lines part paragraphs. The first is one sentence.
    citation: ClassVar[str]
    tags: ClassVar[tuple[str, ...]] = ()

    align: ClassVar[Align] = Align.OFF
    align_model: ClassVar[AlignModel] = AlignModel.SHIFT
    resampling: ClassVar[Resampling] = Resampling.CUBIC
    sharp_input: ClassVar[str] = "PAN"
    several_sharp: ClassVar[bool] = False  # Whether the sharp image may have several bands
    quick: ClassVar[bool] = True  # Quick methods make up the default comparison.
    largest_tile: ClassVar[int] = 512  # More pays where the margin is wide.
    own_planes: ClassVar[int] = 4  # The part of `planes` that does not grow with the bands

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        self.reach = 0  # The margin that `fuse` needs, in PAN pixels. `fit` sets it.
        self.findings: dict[str, Any] = {}  # Fitted values for the output's tags, as JSON types.

    def fit(self, sample: Sample) -> None:
        """Learn what the method needs of the scene; raise `PanFuseError` if it does not apply."""

    def planes(self, scene: Scene) -> float:
        """A thread's memory, in float32 planes of a tile's size. It is asked before `fit`."""
        return self.own_planes + 3 * scene.band_count

    def tile(self, scene: Scene, core: Window) -> Tile:
        """What `fuse` gets for these pixels."""
        return Tile(scene, core, self.reach)

    def fuse(self, tile: Tile) -> Array:
        """The fused bands, with or without the margin. Several threads call this at once."""
        raise NotImplementedError

    def in_strips(self, tile: Tile) -> Callable[[Window], Array]:
        """What gives the fused bands of any part of the core.

        A method with large tiles overrides this in place of `fuse`, and leaves its steps at full
        resolution until a strip is asked for.
        """
        fused, core = tile.crop(self.fuse(tile)), tile.core
        return lambda strip: fused[(..., *strip.inside(core))]
