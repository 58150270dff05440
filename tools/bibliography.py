"""Write docs/bibliography.md from resources/bibliography.csv."""

import sys
from urllib.parse import quote

import package

sys.path.insert(0, str(package.ROOT / "test"))
from support.markdown import table

from panfuse.algorithms.core.bibliography import WORKS, cite
from panfuse.algorithms.fusion.catalogue import ALGORITHMS
from panfuse.algorithms.quality.catalogue import INDEXES

PAGE = package.ROOT / "docs" / "bibliography.md"
INTRODUCTION = """# Bibliography

`make docs` writes this page from `resources/bibliography.csv`, which the help texts also cite from.
A year, a place of publication or a DOI that could not be confirmed is left out.
[Methods and their papers](methods.md) says how much of each paper an implementation rests on.
"""


def page():
    rows = []
    for key, work in sorted(WORKS.items(), key=lambda item: item[1].name.lower()):
        link = work.doi and f"[{work.doi}](https://doi.org/{quote(work.doi)})"
        users = [f"`{item.id}`" for item in (*ALGORITHMS, *INDEXES) if cite(key) in item.citation]
        rows.append([work.name, work.title, work.published, link, ", ".join(users)])
    headings = ["Authors", "Title", "Published in", "DOI", "Cited by"]
    return f"{INTRODUCTION}\n{table(headings, rows, len(headings))}\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
