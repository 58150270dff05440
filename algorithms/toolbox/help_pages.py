"""The pages that a dialog's Help button opens. They are written on demand, and work offline."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from string import Template

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterDefinition, QgsProcessingUtils

from ..jobs.provenance import version
from ..report.markdown import to_html
from .description import HEADINGS, escaped, row, summary

_ROOT = Path(__file__).resolve().parents[2]
# The page of the manual that says more, by the id of an algorithm or else of its group
_GUIDES = {
    **dict.fromkeys(("landsat", "sentinel2"), "products.md"),
    **dict.fromkeys(("sharpen", "hypersharpen"), "choosing-a-method.md"),
    **dict.fromkeys(("assessment", "reference_indexes", "no_reference_indexes"), "indexes.md"),
    "compare": "comparing.md",
}


def help_url(algorithm: QgsProcessingAlgorithm) -> str:
    """One file for each algorithm: Windows drops the #anchor of a file's address."""
    folder = Path(QgsProcessingUtils.tempFolder()).absolute() / f"panfuse-{version()}-help"
    page = folder / f"panfuse-{algorithm.name()}.html"
    try:
        if not page.exists():
            _write_manual(folder)
            _write(page, _about(algorithm), _ROOT / "docs")
    except OSError:
        return (_ROOT / "docs" / "reference.md").as_uri()
    return page.as_uri()


def _write_manual(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for source in (_ROOT / "README.md", *_ROOT.glob("docs/*.md")):
        page = folder / f"{source.stem}.html"
        if not page.exists():
            _write(page, source.read_text(encoding="utf-8"), source.parent)


def _about(algorithm: QgsProcessingAlgorithm) -> str:
    advanced = QgsProcessingParameterDefinition.Flag.FlagAdvanced
    parts = [f"# {escaped(algorithm.displayName())}", summary(algorithm), _further(algorithm)]
    for heading, is_advanced in (("Parameters", False), ("Advanced parameters", True)):
        definitions = algorithm.parameterDefinitions()
        rows = [row(item) for item in definitions if bool(item.flags() & advanced) == is_advanced]
        parts += [f"## {heading}", _table([HEADINGS, ["---"] * 4, *rows])] if rows else []
    outputs = ", ".join(f"`{output.name()}`" for output in algorithm.outputDefinitions())
    return "\n\n".join(
        [
            *parts,
            "## In scripts and models",
            f"The id of this algorithm is `panfuse:{algorithm.name()}`. Its outputs are {outputs}. "
            "See [Models, the command line and Python](automation.md).",
        ]
    )


def _further(algorithm: QgsProcessingAlgorithm) -> str:
    name = _GUIDES.get(algorithm.name()) or _GUIDES.get(algorithm.groupId(), "methods.md")
    title = _title((_ROOT / "docs" / name).read_text(encoding="utf-8"))
    return f"The manual says more under [{title}]({name})."


def _title(markdown: str) -> str:
    return markdown.partition("\n")[0].lstrip("# ")


def _table(rows: Sequence[Sequence[str]]) -> str:
    lines = (" | ".join(cell.replace("|", "\\|") for cell in cells) for cells in rows)
    return "\n".join(f"| {line} |" for line in lines)


def _write(page: Path, markdown: str, home: Path) -> None:
    """`home` is the folder from which the text's links start."""
    template = Template((_ROOT / "resources" / "help.html").read_text(encoding="utf-8"))
    title = html.escape(_title(markdown))
    body = to_html(markdown, partial(_address, home))
    page.write_text(template.substitute(title=title, body=body), encoding="utf-8")


def _address(home: Path, target: str) -> str:
    if re.match(r"#|https?:", target):
        return target
    if other := re.fullmatch(r"(?:.*/)?([\w-]+)\.md(#.*)?", target):
        return f"{other[1]}.html{other[2] or ''}"
    return (home / target).resolve().as_uri()
