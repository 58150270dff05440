"""Bilateral filter, luminance proportional: F_k = M_k + M_k / I x the details of matched P."""

from __future__ import annotations

from .bfa import Bfa


class Bflp(Bfa):
    id = "bflp"
    title = "Multiscale bilateral, proportional (BFLP)"
    summary = (
        "Adds the bilateral details of PAN to each band, in proportion to that band's share of the "
        "pixel's brightness.\n\n"
        "The details are those of panfuse:bfa, scaled by M / I, where I is the mean of the bands. "
        "Use it in place of panfuse:bfa to keep hues better. It needs positive values.\n\n"
        "At the default range sigma the filter is almost linear, and close to a Gaussian blur. "
        "Lower the range sigma to about 1 if strong edges show halos."
    )
    tags = ("BFLP", "bilateral", "multiscale", "edge-preserving", "luminance proportional")
    proportional = True
