"""Write docs/reference.md from the algorithms' declarations; with --release, the interface too."""

import json
import sys
from collections import Counter
from itertools import groupby

import package

sys.path.insert(0, str(package.ROOT / "test"))
from support import qgis_app
from support.markdown import table

from panfuse.algorithms.toolbox.description import HEADINGS, row, summary

PAGE = package.ROOT / "docs" / "reference.md"
RELEASED = package.ROOT / "test" / "released_interface.json"
SHARED_BY = 10  # A parameter that this many algorithms declare alike is described only once.


def section(algorithm, common):
    definitions = algorithm.parameterDefinitions()
    own = [row(item) for item in definitions if row(item) not in common]
    names = [f"`{item.name()}`" for item in definitions if row(item) in common]
    outputs = ", ".join(f"`{output.name()}`" for output in algorithm.outputDefinitions())
    return [
        f"### {algorithm.name()}",
        f"**{algorithm.displayName()}.** {summary(algorithm)}",
        *([table(HEADINGS, own, 4)] if own else []),
        f"Common parameters: {', '.join(names)}. Outputs: {outputs}.",
    ]


def algorithms():
    qgis_app.start()
    from qgis.core import QgsApplication

    found = QgsApplication.processingRegistry().providerById("panfuse").algorithms()
    return sorted(found, key=lambda item: (item.group(), item.displayName().lower()))


def page():
    counts = Counter(row(item) for each in algorithms() for item in each.parameterDefinitions())
    common = [item for item, count in counts.items() if count >= SHARED_BY]
    groups = [(name, list(members)) for name, members in groupby(algorithms(), lambda a: a.group())]
    contents = [
        [name, ", ".join(f"[{item.name()}](#{item.name()})" for item in members)]
        for name, members in groups
    ]
    parts = [
        "# Reference",
        "`make docs` writes this page from the algorithms' declarations. An algorithm's id is "
        "`panfuse:` and the name shown here.",
        table(["Group", "Algorithms"], contents, 2),
        "## Common parameters",
        table(HEADINGS, common, 4),
    ]
    for name, members in groups:
        parts += [f"## {name}", *(part for item in members for part in section(item, common))]
    return "\n\n".join(parts) + "\n"


def interface():
    """What scripts and saved models depend on: names, and the positions of options."""
    return {
        algorithm.name(): {
            **{
                item.name(): item.options() if item.type() == "enum" else item.type()
                for item in algorithm.parameterDefinitions()
            },
            "outputs": [output.name() for output in algorithm.outputDefinitions()],
        }
        for algorithm in algorithms()
    }


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
    if "--release" in sys.argv:
        lines = (f"{json.dumps(name)}: {json.dumps(parts)}" for name, parts in interface().items())
        RELEASED.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
