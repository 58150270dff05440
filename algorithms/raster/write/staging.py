"""Writing beside the target and renaming on success, so that a failed run loses nothing."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from ...core.errors import PanFuseError
from ..calls import checked

_SIDECARS = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr")
_ABANDONED_SECONDS = 24 * 3600
_PREFIX = ".panfuse-"


def writing(target: os.PathLike[str] | str) -> AbstractContextManager[list[str]]:
    return checked(
        f"Cannot write {target}",
        "Check that the folder exists, is writable and has room, or choose another.",
    )


@contextmanager
def staged(target: os.PathLike[str] | str, inputs: Sequence[str] = ()) -> Iterator[Path]:
    """A path in a hidden folder beside `target`, with its name.

    If the block ends well, that file and its sidecars replace the old ones. Files in a subfolder
    are scratch. `inputs` are never replaced.
    """
    if os.fspath(target).startswith("/vsi"):
        raise PanFuseError(f"Cannot write {target}: it is not a file on disk. Choose a folder.")
    final = Path(os.path.realpath(target))
    refuse_inputs([final], inputs)
    with writing(target):
        if final.exists() and not (final.is_file() and os.access(final, os.W_OK)):
            raise OSError("it is read-only" if final.is_file() else "it is not a regular file")
        _sweep(final.parent)
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=final.parent))
    try:
        yield folder / final.name
        _publish(folder, final, inputs)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_text(target: os.PathLike[str] | str, text: str, inputs: Sequence[str] = ()) -> None:
    with staged(target, inputs) as path, writing(target):
        path.write_bytes(text.encode("utf-8", "replace"))


def refuse_inputs(outputs: Iterable[Path], inputs: Sequence[str]) -> None:
    for output in outputs:
        for given in map(_file_on_disk, inputs):
            if given is not None and output.exists() and output.samefile(given):
                raise PanFuseError(
                    f"The output would overwrite {output}, which is an input. Choose another name."
                )


def refuse_repeats(outputs: Iterable[os.PathLike[str] | str | None]) -> None:
    paths = [os.path.normcase(os.path.realpath(output)) for output in outputs if output]
    for path in paths:
        if paths.count(path) > 1:
            raise PanFuseError(f"{path} is named for two outputs. Give each its own name.")


def require_room(folder: Path, target: os.PathLike[str] | str, needed: float) -> None:
    free = shutil.disk_usage(folder).free
    if free < needed:
        raise PanFuseError(
            f"Too little disk space for {target}: it needs about {needed / 2**20:,.0f} MB, and "
            f"{free / 2**20:,.0f} MB are free. Make room, or choose another disk or an EXTENT."
        )


def _publish(folder: Path, final: Path, inputs: Sequence[str]) -> None:
    sidecars = [path for path in folder.iterdir() if path.is_file() and path.name != final.name]
    refuse_inputs([final.with_name(path.name) for path in sidecars], inputs)
    remedy = "If it is open in QGIS or another program, close it there; or choose another name."
    with checked(f"Cannot replace {final}", remedy):
        (folder / final.name).replace(final)
        for suffix in _SIDECARS:  # They describe the older file.
            final.with_name(final.name + suffix).unlink(missing_ok=True)
        for path in sidecars:
            path.replace(final.with_name(path.name))


def _sweep(parent: Path) -> None:
    """Remove what killed runs left behind. A live run touches its files far more often."""
    for folder in parent.glob(_PREFIX + "?" * 8):
        with suppress(OSError):
            touched = max(path.stat().st_mtime for path in (folder, *folder.rglob("*")))
            if time.time() - touched > _ABANDONED_SECONDS:
                shutil.rmtree(folder)


def _file_on_disk(path: str) -> Path | None:
    """The file itself, or for a member of an archive, the archive."""
    inner = Path(re.sub(r"^(/vsi\w+/)+|[{}]", "", path) if path.startswith("/vsi") else path)
    return next((part for part in (inner, *inner.parents) if os.path.isfile(part)), None)
