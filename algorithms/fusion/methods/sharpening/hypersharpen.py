"""The default method, guided by any number of sharp bands."""

from __future__ import annotations

from ....core.bibliography import cite
from .sharpen import Sharpen


class Hypersharpen(Sharpen):
    id = "hypersharpen"
    title = "Sharpening with several sharp bands"
    summary = (
        "Sharpens coarse bands with any number of sharp ones, without settings.\n\n"
        "Use it where there is no single panchromatic band: Sentinel-2's 20 m bands with its 10 m "
        "ones, a hyperspectral cube with a multispectral image, shortwave infrared or thermal "
        "bands with the visible ones. Each band learns, over the scene and locally, which sharp "
        "bands carry its detail. Alignment, blur and colour are handled as in automatic "
        "pansharpening, and with one sharp band the two give the same result."
    )
    citation = "PanFuse's own method, after " + cite("selva2015")
    tags = ("hypersharpening", "super-resolution", "Sentinel-2", "hyperspectral", "SWIR", "thermal")
    several_sharp = True
    largest_tile = 512  # Every band has a gain for every guide.
    own_planes = 12
