"""The two steps that prepare radar for fusion, as algorithms of their own."""

from __future__ import annotations

from typing import Any

from ..core.feedback import Feedback
from ..fusion.method import Family
from ..jobs.despeckle import DespeckleOptions, LeeSettings, despeckle_file
from ..jobs.match_histogram import MatchInput, MatchOptions, match_file
from . import widgets
from .base import About, Algorithm, Job
from .form import Form

_GROUP = Family.RADAR.name.lower(), Family.RADAR.value
_LEE = About(
    "lee",
    "Lee speckle filter",
    *_GROUP,
    "Smooths the speckle of a radar image, but keeps edges and bright targets.\n\n"
    "Each pixel moves towards the mean of its window: all the way where the window varies no more "
    "than speckle would, hardly at all where it varies much more. Bands are filtered one by one, "
    "as power, and come back in the scale that they had: power, amplitude or decibels.\n\n"
    "To fuse the result, switch off Despeckle in Radar (SAR) with optical.",
    "Lee 1981",
    ("radar", "SAR", "Sentinel-1", "speckle", "despeckle", "denoise"),
)
_HISTOGRAM_MATCH = About(
    "histogrammatch",
    "Histogram matching",
    *_GROUP,
    "Gives each band of an image the histogram of a reference band.\n\n"
    "Pixels keep their order from dark to bright, and take on the reference's values and units. "
    "Bands are paired in order; a single reference band serves for all.\n\n"
    "The two images may differ in grid, CRS and area. Each histogram is that of the whole image "
    "without its NoData, whatever the extent, and comes from an even sample if the image is large.",
    "Gungor, Shan",
    ("radar", "SAR", "Sentinel-1", "histogram specification", "normalise", "colour balance"),
)


class Lee(Algorithm):
    def __init__(self) -> None:
        super().__init__(_LEE)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        widgets.add_raster(
            self, "INPUT", "Radar (SAR) layer", "Backscatter as power, amplitude or decibels."
        )
        help = f"The bands to filter, in the order of the output. {widgets.ALL_BUT_ALPHA}"
        widgets.add_bands(self, "BANDS", "Bands (by default all)", "INPUT", help)
        widgets.add_declared(self, LeeSettings.parameters())
        widgets.add_options(self, DespeckleOptions, widgets.EXTENT_HELP)
        widgets.add_raster_output(
            self, "OUTPUT", "Despeckled image", "The filtered bands, on the input's grid."
        )

    def plan(self, form: Form) -> Job:
        layer, bands, area = form.layer("INPUT"), form.bands("BANDS"), form.area()
        settings, options = form.settings(LeeSettings), form.settings(DespeckleOptions)
        output = form.raster_output("OUTPUT")
        form.style_like(output, "INPUT", bands, self.about.title)

        def run(feedback: Feedback) -> dict[str, Any]:
            despeckle_file(layer, output, settings, options, feedback, area, bands)
            return {"OUTPUT": output}

        return run


class HistogramMatching(Algorithm):
    def __init__(self) -> None:
        super().__init__(_HISTOGRAM_MATCH)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        widgets.add_raster(self, "INPUT", "Input layer", "The image whose values are to change.")
        help = f"The bands to match, in the order of the output. {widgets.ALL_BUT_ALPHA}"
        widgets.add_bands(self, "BANDS", "Input bands (by default all)", "INPUT", help)
        widgets.add_raster(
            self, "REFERENCE", "Reference layer", "The image whose histograms the input is to get."
        )
        help = f"Choose one band for each input band, or one for all. {widgets.ALL_BUT_ALPHA}"
        widgets.add_bands(self, "REFERENCE_BANDS", "Reference bands", "REFERENCE", help)
        widgets.add_options(self, MatchOptions, widgets.EXTENT_HELP)
        widgets.add_raster_output(
            self, "OUTPUT", "Matched image", "The input, with its values matched to the reference."
        )

    def plan(self, form: Form) -> Job:
        layers = form.layer("INPUT"), form.layer("REFERENCE")
        given = MatchInput(*layers, form.bands("BANDS"), form.bands("REFERENCE_BANDS"))
        area, options = form.area(), form.settings(MatchOptions)
        output = form.raster_output("OUTPUT")
        form.style_like(output, None, None, self.about.title)

        def run(feedback: Feedback) -> dict[str, Any]:
            match_file(given, output, options, feedback, area)
            return {"OUTPUT": output}

        return run
