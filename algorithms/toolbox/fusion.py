"""The Processing algorithm of a fusion method, made from its declaration."""

from __future__ import annotations

from typing import Any

from ..core.feedback import Feedback
from ..fusion.method import Method
from ..jobs.fitting import options_of
from ..jobs.fuse import fuse_files
from . import widgets
from .base import About, Algorithm, Job
from .form import Form

FUSION_TAGS = ("pansharpen", "pansharpening", "pan-sharpen", "fusion", "merge", "resolution")


class FusionAlgorithm(Algorithm):
    def __init__(self, method: type[Method]) -> None:
        group = method.family.name.lower(), method.family.value
        tags = (*method.tags, *(FUSION_TAGS if method.sharp_input == "PAN" else ("fusion",)))
        super().__init__(
            About(method.id, method.title, *group, method.summary, method.citation, tags)
        )
        self._method = method

    def createInstance(self) -> FusionAlgorithm:
        return FusionAlgorithm(self._method)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        widgets.add_pair(self, self._method.sharp_input, self._method.several_sharp)
        widgets.add_declared(self, self._method.parameters())
        widgets.add_options(self, options_of(self._method), widgets.EXTENT_HELP)
        widgets.add_raster_output(
            self,
            "OUTPUT",
            "Fused image",
            "The multispectral bands, at the pixel size of the sharp image.",
        )
        widgets.add_shift_map(self)

    def plan(self, form: Form) -> Job:
        given, area = form.pair(self._method.sharp_input), form.area()
        method, options = form.settings(self._method), form.settings(options_of(self._method))
        output, shift_map = form.raster_output("OUTPUT"), form.shift_map()
        form.style_like(output, "MS", form.bands("BANDS"), method.title)

        def run(feedback: Feedback) -> dict[str, Any]:
            fuse_files(given, output, method, options, feedback, area, shift_map)
            return {"OUTPUT": output, **({"SHIFT_MAP": shift_map} if shift_map else {})}

        return run
