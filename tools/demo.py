"""Sharpen a generated scene, or PAN and MS from the environment, through the real qgis_process."""

import os
import sys
import tempfile
from pathlib import Path

import package
from osgeo import gdal

sys.path.insert(0, str(package.ROOT / "test"))
from support import files, scenes
from support.command_line import Profile, arguments_of

from panfuse.algorithms.raster.image import Band
from panfuse.algorithms.raster.write.picture import bands_to_show

CROP = 480


def before_and_after(plain: Path, sharp: Path, picture: Path) -> None:
    datasets = [gdal.Open(str(path)) for path in (plain, sharp)]
    bands = [Band.of(datasets[1].GetRasterBand(n + 1)) for n in range(datasets[1].RasterCount)]
    cols, rows = datasets[1].RasterXSize, datasets[1].RasterYSize
    width, height = min(CROP, cols), min(CROP, rows)
    middle = [(cols - width) // 2, (rows - height) // 2, width, height]
    shown = [place + 1 for place in bands_to_show(bands)]
    crops = []
    for dataset in datasets:
        gdal.Translate("/vsimem/crop.tif", dataset, srcWin=middle, bandList=shown)
        crops.append(files.read_masked("/vsimem/crop.tif"))
    files.write_png(picture, crops, bands=(0, 1, 2), zoom=max(CROP // max(width, height), 1))


def main() -> int:
    pair = [os.environ.get(name) for name in ("PAN", "MS")]
    if any(pair) and not all(pair):
        sys.exit("Give both PAN=... and MS=..., or neither.")
    folder = package.ROOT / "build" / "demo"
    folder.mkdir(parents=True, exist_ok=True)
    pan, ms = pair if all(pair) else scenes.generate(1024, shift=(0.8, -1.3)).write(folder)
    sharp, picture = folder / "sharp.tif", folder / "before-after.png"
    with tempfile.TemporaryDirectory() as scratch:
        profile, plain = Profile(scratch), Path(scratch) / "plain.tif"
        package.stage(profile.plugins)
        arguments = arguments_of({"PAN": pan, "MS": ms, "OUTPUT": sharp})
        ended = profile.enable().call(
            "run", "panfuse:sharpen", "--", *arguments, capture_output=False
        )
        if ended.returncode:
            return ended.returncode
        profile.results("panfuse:cubic", PAN=pan, MS=ms, OUTPUT=plain)
        before_and_after(plain, sharp, picture)
    print(f"\nSharpened image:  {sharp}\nBefore and after: {picture}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
