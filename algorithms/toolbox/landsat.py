"""`panfuse:landsat`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFile

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..fusion.method import Family
from ..fusion.methods.sharpening.sharpen import Sharpen
from ..jobs.fitting import options_of
from ..jobs.landsat import LandsatSettings, sharpen_landsat
from . import widgets
from .base import About, Algorithm, Job
from .form import Form
from .fusion import FUSION_TAGS

_ABOUT = About(
    "landsat",
    "Sharpen a Landsat product",
    Family.SHARPEN.name.lower(),
    Family.SHARPEN.value,
    "Sharpens a Landsat 7, 8 or 9 scene to 15 m, straight from its MTL file or its .tar.\n\n"
    "It takes Level-1 products of Collection 1 or 2; Level-2 products have no panchromatic band. "
    "The method is that of Sharpen. The result has named bands, keeps the product's digital "
    "numbers, and has its collar and gaps as nodata.",
    tags=("mtl", "oli", "etm", "usgs", *FUSION_TAGS),
)
_FILES = "Landsat products (*MTL.txt *MTL.json *MTL.xml *.tar *.tar.gz *.tgz *.zip);;All files (*)"


class LandsatAlgorithm(Algorithm):
    def __init__(self) -> None:
        super().__init__(_ABOUT)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        widgets.add(
            self,
            QgsProcessingParameterFile("INPUT", "MTL file or product archive", fileFilter=_FILES),
            "The product's ..._MTL.txt, with its band files beside it, or the .tar as downloaded.",
        )
        widgets.add_declared(self, LandsatSettings.parameters())
        widgets.add_options(self, options_of(Sharpen), widgets.EXTENT_HELP)
        widgets.add_raster_output(self, "OUTPUT", "Sharpened scene", "The chosen bands at 15 m.")

    def plan(self, form: Form) -> Job:
        path, area = form.value("INPUT"), form.area()
        if path is None:
            raise PanFuseError("INPUT is not set. Choose the product's MTL file or its .tar.")
        settings, options = form.settings(LandsatSettings), form.settings(options_of(Sharpen))
        output = form.raster_output("OUTPUT")
        form.style_like(output, None, None, "Sharpened Landsat")

        def run(feedback: Feedback) -> dict[str, Any]:
            sharpen_landsat(str(path), output, settings, options, feedback, area)
            return {"OUTPUT": output}

        return run
