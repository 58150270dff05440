"""Writing beside the target and renaming on success, so that a failed run loses nothing."""

from __future__ import annotations

import itertools
import os
import re
import secrets
import shutil
import time
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from ...core.errors import PanFuseError
from ..calls import checked
from . import windows
from .containers import refuse_container
from .sidecars import other_user, stale_sidecars

_PAUSES = (0.05, 0.15, 0.4)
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
    final = _resolved(target)
    with writing(target):
        refuse_inputs([final], inputs)
        _require_replaceable(final)
        _sweep(final.parent)
        # Not `mkdtemp`: on Windows it retries a refusal for ever, and its files stay private.
        folder = final.parent / f"{_PREFIX}{secrets.token_hex(4)}"
        folder.mkdir()
    try:
        windows.hide(folder)
        require_name(folder / final.name, target)
        yield folder / final.name
        _publish(folder, final, inputs)
    except BaseException as error:
        _release_files(error)
        raise
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_text(target: os.PathLike[str] | str, text: str, inputs: Sequence[str] = ()) -> None:
    with staged(target, inputs) as path, writing(target):
        path.write_bytes(text.encode("utf-8", "replace"))


def refuse_inputs(outputs: Iterable[Path], inputs: Sequence[str]) -> None:
    for output in outputs:
        for given in map(file_on_disk, inputs):
            if given is not None and os.path.exists(output) and output.samefile(given):
                raise PanFuseError(
                    f"The output would overwrite {output}, which is an input. Choose another name."
                )


def refuse_repeats(outputs: Iterable[os.PathLike[str] | str | None]) -> None:
    paths = [os.path.normcase(_resolved(output)) for output in outputs if output]
    for path in paths:
        if paths.count(path) > 1:
            raise PanFuseError(f"{path} is named for two outputs. Give each its own name.")


def refuse_foreign_sidecars(names: Iterable[str], final: Path, inputs: Sequence[str]) -> None:
    """Raise if a file that is written along with `final` would replace another file's."""
    paths = [final.with_name(name) for name in names if name != final.name]
    refuse_inputs(paths, inputs)
    taken = [path for path in paths if os.path.exists(path)]
    stale = stale_sidecars(final) if taken else []
    for path in taken:
        user = None if path in stale else other_user(path, final)
        if user is not None:
            raise PanFuseError(
                f"Writing {final} would overwrite {path.name}, which belongs to {user.name}. "
                "Choose a name that differs in more than its ending."
            )


def require_name(path: Path, target: os.PathLike[str] | str) -> None:
    """Find out now whether the file system takes this name."""
    with checked(f"Cannot write {target}", "Choose a shorter or plainer name."):
        path.touch()
        path.unlink()


def require_room(folder: Path, target: os.PathLike[str] | str, needed: float) -> None:
    try:
        total, _, free = shutil.disk_usage(folder)
    except OSError:
        return
    if total and free < needed:  # Some network and cloud drives report no size at all.
        raise PanFuseError(
            f"Too little disk space for {target}: it needs about {needed / 2**20:,.0f} MB, and "
            f"{free / 2**20:,.0f} MB are free. Make room, choose another disk, or set a smaller "
            "Extent (EXTENT)."
        )


def _resolved(target: os.PathLike[str] | str) -> Path:
    name = os.fspath(target)
    if name.startswith("/vsi") or "\0" in name:
        raise PanFuseError(
            f"Cannot write {name!r}: it is not a file on disk. Choose a file in an ordinary folder."
        )
    with writing(target):
        return Path(os.path.realpath(name))


def _require_replaceable(final: Path) -> None:
    if not os.path.exists(final):
        return
    if not final.is_file():
        raise OSError("it is not a regular file")
    if not os.access(final, os.W_OK):
        raise OSError("it is read-only")
    if windows.in_use(final):
        raise PanFuseError(
            f"Cannot replace {final}: it is open in QGIS or another program. "
            "Remove its layer or close it there, or choose another name."
        )
    refuse_container(final)


def _publish(folder: Path, final: Path, inputs: Sequence[str]) -> None:
    """Put the finished files in place. If that cannot be, keep them under another name."""
    names = [path.name for path in folder.iterdir() if path.is_file()]
    try:
        with checked(f"Cannot replace {final}", "It may be open in QGIS or another program."):
            refuse_container(final)  # It may have gained a layer during the run.
            refuse_foreign_sidecars(names, final, inputs)
            _replace(folder, final, names)
    except PanFuseError as error:
        if final.suffix.lower() == ".vrt":  # Its parts name each other, and it took no time.
            raise
        with writing(final):
            kept = _keep_aside(folder, final, names)
        raise PanFuseError(f"{error} The finished result is kept as {kept}.") from None


def _replace(folder: Path, final: Path, names: Sequence[str]) -> None:
    """The older sidecars step aside first, and come back if the file itself cannot be replaced."""
    older, moved = folder / ".older", []
    older.mkdir()
    try:
        for path in stale_sidecars(final):
            with suppress(FileNotFoundError):  # Another run took it.
                _move(path, older / path.name)
                moved.append(path)
        _move(folder / final.name, final)
    except OSError:
        for path in moved:
            _move(older / path.name, path)
        raise
    for name in names:
        if name != final.name:
            _move(folder / name, final.with_name(name))


def _keep_aside(folder: Path, final: Path, names: Sequence[str]) -> Path:
    taken = [name.lower() for name in os.listdir(final.parent)]
    stems = (f"{final.stem}-{number}" for number in itertools.count(2))
    stem = next(stem for stem in stems if not any(name.startswith(stem.lower()) for name in taken))
    for name in names:
        _move(folder / name, final.with_name(name.replace(final.stem, stem, 1)))
    return final.with_name(stem + final.suffix)


def _move(path: Path, to: Path) -> None:
    for pause in _PAUSES:  # A virus scanner or an indexer holds a new file for a moment.
        try:
            path.replace(to)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    path.replace(to)


def _release_files(error: BaseException | None) -> None:
    """Close the datasets that a traceback keeps open: Windows could not remove their folder."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


def _sweep(parent: Path) -> None:
    """Remove what killed runs left behind. A live run touches its files far more often."""
    for folder in parent.glob(_PREFIX + "?" * 8):
        with suppress(OSError):
            touched = max(path.stat().st_mtime for path in (folder, *folder.rglob("*")))
            if time.time() - touched > _ABANDONED_SECONDS:
                shutil.rmtree(folder)


def file_on_disk(path: str) -> Path | None:
    """The file itself, or for a member of an archive, the archive."""
    inner = Path(re.sub(r"^(/vsi\w+/)+|[{}]", "", path) if path.startswith("/vsi") else path)
    return next((part for part in (inner, *inner.parents) if os.path.isfile(part)), None)
