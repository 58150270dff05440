"""Every fusion method. Positions are those of the comparison's METHODS: only append."""

from __future__ import annotations

from ..core.errors import PanFuseError
from .method import Method
from .methods.aps import Aps
from .methods.atwt import Atwt
from .methods.awlp import Awlp
from .methods.bayes import Bayes
from .methods.bdsd import Bdsd
from .methods.bfa import Bfa
from .methods.bflp import Bflp
from .methods.bilateral import Bilateral
from .methods.brovey import Brovey
from .methods.broveyhaze import BroveyHaze
from .methods.cn import ColourNormalised
from .methods.cubic import CubicEnlargement
from .methods.dtcwt import Dtcwt
from .methods.gramschmidt import GramSchmidt
from .methods.hpf import Hpf
from .methods.ihs import Ihs
from .methods.lmm import Lmm
from .methods.lmvm import Lmvm
from .methods.mdbf import Mdbf
from .methods.modifiedbrovey import ModifiedBrovey
from .methods.mspf import Mspf
from .methods.mtfglp import MtfGlp
from .methods.multiplicative import Multiplicative
from .methods.nndiffuse import NnDiffuse
from .methods.pca import Pca
from .methods.rgf import Rgf
from .methods.sarblend import SarBlend
from .methods.sarfusion import SarFusion
from .methods.sfim import Sfim
from .methods.sharpening.hypersharpen import Hypersharpen
from .methods.sharpening.sharpen import Sharpen
from .methods.sigmamu import SigmaMu

METHODS: tuple[type[Method], ...] = (
    Sharpen,
    Brovey,
    Mspf,
    Mdbf,
    Bilateral,
    SigmaMu,
    SarFusion,
    Multiplicative,
    ModifiedBrovey,
    Hpf,
    Ihs,
    Pca,
    Lmm,
    Aps,
    NnDiffuse,
    Rgf,
    Atwt,
    Awlp,
    Bfa,
    Bflp,
    GramSchmidt,
    Dtcwt,
    MtfGlp,
    Bdsd,
    BroveyHaze,
    Sfim,
    Lmvm,
    SarBlend,
    Bayes,
    ColourNormalised,
    Hypersharpen,
)


ALGORITHMS: tuple[type[Method], ...] = (*METHODS, CubicEnlargement)


def method_named(name: str) -> type[Method]:
    for method in ALGORITHMS:
        if method.id == name:
            return method
    known = ", ".join(method.id for method in METHODS)
    raise PanFuseError(f"There is no method {name!r}. Choose one of: {known}.")
