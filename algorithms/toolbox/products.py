"""`panfuse:landsat` and `panfuse:sentinel2`."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import QgsMapLayer, QgsProcessingParameterFile

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..fusion.method import Family
from ..jobs.fitting import options_of
from ..jobs.product import LandsatSettings, ProductSettings, Sentinel2Settings, sharpen_product
from . import widgets
from .base import About, Algorithm, Job
from .form import Form
from .fusion import FUSION_TAGS

_GROUP = Family.SHARPEN.name.lower(), Family.SHARPEN.value
_ARCHIVES = "*.tar *.tar.gz *.tgz *.zip"
_MTL_FILES = "*MTL.txt *MTL.json *MTL.xml"


class ProductAlgorithm(Algorithm):
    description: ClassVar[About]
    settings: ClassVar[type[ProductSettings]]

    def __init__(self) -> None:
        super().__init__(self.description)

    def add_inputs(self) -> None:
        raise NotImplementedError

    def add_file(
        self, name: str, label: str, patterns: str, help: str, optional: bool = False
    ) -> None:
        kinds = f"Product files ({patterns});;All files (*)"
        definition = QgsProcessingParameterFile(name, label, fileFilter=kinds, optional=optional)
        widgets.add(self, definition, help)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        self.add_inputs()
        widgets.add_declared(self, self.settings.parameters())
        widgets.add_options(self, options_of(self.settings.method), widgets.EXTENT_HELP)
        help = "The chosen bands in one file, with their names and wavelengths."
        widgets.add_raster_output(self, "OUTPUT", "Sharpened scene", help)
        widgets.add_shift_map(self)

    def normalised(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """A script may hand over a band that it has loaded."""
        files = {name: parameters.get(name) for name in ("INPUT", "PAN")}
        layers = {
            name: item.source() for name, item in files.items() if isinstance(item, QgsMapLayer)
        }
        return {**parameters, **layers}

    def plan(self, form: Form) -> Job:
        path, area = form.value("INPUT"), form.area()
        if path is None:
            raise PanFuseError(f"{form.field('INPUT')} is not set. Choose the product.")
        pan = None if form.value("PAN") is None else str(form.value("PAN"))
        values = {**form.values(self.settings), **form.values(options_of(self.settings.method))}
        settings, options = self.settings.with_options(values)
        output, shift_map = form.raster_output("OUTPUT"), form.shift_map()
        look = form.style_like(output, None, None, "sharpened")

        def run(feedback: Feedback) -> dict[str, Any]:
            look.subject = sharpen_product(
                str(path), output, settings, options, feedback, area, pan, shift_map
            )
            return {"OUTPUT": output, **({"SHIFT_MAP": shift_map} if shift_map else {})}

        return run


class LandsatAlgorithm(ProductAlgorithm):
    settings = LandsatSettings
    description = About(
        "landsat",
        # The locator ranks short titles first, and `sharpen` is to come before this.
        "Pansharpen a Landsat product (MTL or tar)",
        *_GROUP,
        "Sharpens a Landsat 7, 8 or 9 scene to 15 m, straight from its MTL file or its .tar.\n\n"
        "It takes Level-1 products of Collection 1 or 2. A Level-2 product has no panchromatic "
        "band, so it also needs band 8 of the scene's Level-1 product. The result has named bands, "
        "and the scene's collar and gaps are NoData.\n\n"
        "The thermal bands are measured at 100 m (60 m on Landsat 7). They are sharpened to 30 m "
        "by the reflective bands, which needs no band 8.",
        tags=("mtl", "oli", "etm", "tirs", "thermal", "usgs", *FUSION_TAGS),
    )

    def add_inputs(self) -> None:
        self.add_file(
            "INPUT",
            "MTL file or product archive",
            f"{_MTL_FILES} {_ARCHIVES}",
            "The product's ..._MTL.txt with its band files beside it, their folder, or the .tar as "
            "it was downloaded.",
        )
        self.add_file(
            "PAN",
            "Band 8 for a Level-2 product",
            f"*B8.TIF *B8.tif {_MTL_FILES} {_ARCHIVES}",
            "The ..._B8.TIF of the same scene's Level-1 product, or that product's MTL file or "
            ".tar. Leave it empty for a Level-1 product.",
            optional=True,
        )


class Sentinel2Algorithm(ProductAlgorithm):
    settings = Sentinel2Settings
    description = About(
        "sentinel2",
        "Sharpen a Sentinel-2 product",
        *_GROUP,
        "Brings all bands of a Sentinel-2 tile to 10 m, straight from the download.\n\n"
        "It takes Level-1C and Level-2A products, and folders of band files from the cloud "
        "archives. The 20 m and 60 m bands get their detail from the four 10 m bands, which are "
        "copied unchanged. The result is one file with named bands, wavelengths and NoData, and "
        "the radiometric offset of processing baseline 04.00 is allowed for.",
        tags=("sentinel-2", "s2", "msi", "safe", "copernicus", "super-resolution", *FUSION_TAGS),
    )

    def add_inputs(self) -> None:
        self.add_file(
            "INPUT",
            "Product archive, MTD file or any band file",
            f"{_ARCHIVES} *MTD_*.xml *.jp2 *.tif *.tiff",
            "The zip as it was downloaded, the .SAFE folder or the MTD file in it, or a folder of "
            "band files. In the dialog, choose any one band file to use its folder.",
        )
