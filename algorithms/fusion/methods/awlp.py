"""Additive wavelet, luminance proportional: F_k = M_k + M_k / I x the planes of matched P."""

from __future__ import annotations

from ...core.bibliography import cite
from .atwt import Atwt


class Awlp(Atwt):
    id = "awlp"
    title = "Proportional wavelet (AWLP)"
    summary = (
        "Adds the finest wavelet planes of PAN to each band, in proportion to that band's share of "
        "the pixel's brightness.\n\n"
        "The planes are those of panfuse:atwt, scaled by M / I, where I is the mean of the bands. "
        "Use it in place of panfuse:atwt to keep hues better, when PAN covers the range of the "
        "bands. It needs positive values."
    )
    citation = cite("otazu2005")
    tags = ("AWLP", "wavelet", "a trous", "luminance proportional", "MRA")
    proportional = True
