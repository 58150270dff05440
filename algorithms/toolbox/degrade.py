"""The Processing algorithm that makes the reduced pair of Wald's protocol."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ..core.feedback import Feedback
from ..core.sensors import SensorSettings
from ..jobs.degrade import DegradeOptions, degrade_files
from . import widgets
from .base import About, Algorithm, Job
from .form import Form
from .indexes import ASSESSMENT_GROUP, QUALITY_TAGS

_ABOUT = About(
    "degrade",
    "Degrade a pair (Wald's protocol)",
    *ASSESSMENT_GROUP,
    "Makes both images coarser by their resolution ratio, so that a fusion can be checked against "
    "the original multispectral image (MS)."
    "\n\nFuse the reduced pair with any method or tool. Then assess the result, with the original "
    "MS as the Reference layer (REFERENCE)."
    "\n\nThe PAN is reduced to the grid of the MS by antialiased cubic resampling. The MS is "
    "blurred as its sensor would blur it, and sampled at the centres of the larger pixels. The "
    "blur is a Gaussian with an MTF gain at Nyquist of 0.3, unless you set Sensor or the gain."
    "\n\nThe optional Reference output is the MS on exactly the grid of the reduced PAN. Use it in "
    "place of the original MS if that was delivered already enlarged, or in another CRS.",
    "Wald, Ranchin, Mangolini 1997; Aiazzi, Alparone, Baronti, Garzelli, Selva 2006",
    ("wald", "reduced resolution", "downsample", "mtf", "simulate", "synthesis", *QUALITY_TAGS),
)
_OUTPUTS = {
    "OUTPUT_PAN": ("Reduced PAN", "The PAN on the grid of the original MS."),
    "OUTPUT_MS": ("Reduced MS", "The MS, with pixels that are larger by the resolution ratio."),
    "OUTPUT_REFERENCE": ("Reference", "The original MS on the grid of the reduced PAN."),
}


class DegradeAlgorithm(Algorithm):
    def __init__(self) -> None:
        super().__init__(_ABOUT)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        widgets.add_pair(self)
        widgets.add_sharp_bands(self, beside_one_band=True)
        widgets.add_declared(self, SensorSettings.parameters())
        widgets.add_options(self, DegradeOptions, widgets.EXTENT_HELP)
        for name, (label, help) in _OUTPUTS.items():
            widgets.add_raster_output(self, name, label, help, name == "OUTPUT_REFERENCE")
        self.addOutput(QgsProcessingOutputNumber("RATIO", "Resolution ratio"))

    def plan(self, form: Form) -> Job:
        given, area = form.pair(), form.area()
        blur, options = form.settings(SensorSettings), form.settings(DegradeOptions)
        paths = {name: form.raster_output(name) for name in _OUTPUTS}
        pan, ms, reference = paths.values()
        form.style_like(pan, "PAN", given.chosen_pan_bands, "Reduced PAN")
        form.style_like(ms, "MS", form.bands("BANDS"), "Reduced MS")
        form.style_like(reference, "MS", form.bands("BANDS"), "Reference")

        def run(feedback: Feedback) -> dict[str, Any]:
            ratio = degrade_files(given, pan, ms, reference, blur, options, feedback, area)
            return {"RATIO": ratio, **{name: path for name, path in paths.items() if path}}

        return run
