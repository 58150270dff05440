"""Use the plugin in desktop QGIS on a virtual screen, and save the manual's pictures.

The steps are in desktop_tour.py, which runs inside QGIS. Further pictures go to build/tour.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import package

sys.path.insert(0, str(package.ROOT / "test"))
from support import scenes
from support.browser import chromium
from support.command_line import Profile

IMAGES, TOUR = package.ROOT / "docs" / "images", package.ROOT / "build" / "tour"
IN_THE_MANUAL = ("dialog.png", "result.png", "report.png")
SETTINGS = """[PythonPlugins]
panfuse=true
processing=true
[qgis]
checkVersion=false
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
"""


def main() -> None:
    shutil.rmtree(TOUR, ignore_errors=True)
    TOUR.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        profile, folder = Profile(Path(scratch) / "profile"), Path(scratch)
        package.stage(profile.plugins)
        settings = profile.plugins.parents[1] / "QGIS" / "QGIS3.ini"
        settings.parent.mkdir()
        settings.write_text(SETTINGS)
        scenes.generate(1024, shift=(0.8, -1.3)).write(folder)
        qgis = [shutil.which("qgis.bin") or "qgis", "--nologo", "--noversioncheck"]
        qgis += [
            "--profiles-path",
            profile.folder,
            "--code",
            package.ROOT / "tools" / "desktop_tour.py",
        ]
        environment = {**profile.environment, "QT_QPA_PLATFORM": "xcb", "TOUR": str(TOUR)}
        screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1280x800x24"]
        subprocess.run([*screen, *qgis], cwd=folder, env=environment, check=True, timeout=300)
        report = folder / "report.html"
        # The scratch folder's random name would change the picture on every run.
        report.write_bytes(report.read_bytes().replace(f"{folder}/".encode(), b""))
        chromium(report, "--window-size=1160,900", f"--screenshot={TOUR / 'report.png'}")
    chromium(TOUR / "help.html", "--window-size=1160,1600", f"--screenshot={TOUR / 'help.png'}")
    IMAGES.mkdir(exist_ok=True)
    for name in IN_THE_MANUAL:
        shutil.copy(TOUR / name, IMAGES / name)


if __name__ == "__main__":
    main()
