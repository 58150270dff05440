"""Repeat the five papers' experiments, and write docs/findings.csv, findings.md and its charts.

With arguments, only the experiments of those names run again. `page` runs none.
"""

import csv
import logging
import sys

import package
from findings_experiments import EXPERIMENTS
from findings_verdicts import PAPERS, Results
from support import SHARED
from support.markdown import replace_section

DOCS = package.ROOT / "docs"
TABLE = DOCS / "findings.csv"
COLUMNS = ["experiment", "scene", "method", "index", "value"]


def read_table():
    with TABLE.open(encoding="utf-8", newline="") as table:
        return list(csv.reader(table))[1:]


def measure(wanted):
    kept = read_table() if TABLE.exists() else []
    rows = []
    for name, experiment in EXPERIMENTS.items():
        if name not in wanted:
            rows += [row for row in kept if row[0] == name]
            continue
        print(name, flush=True)
        for scene, run, scores in experiment():
            rows += [[name, scene, run, index, f"{value:.5g}"] for index, value in scores.items()]
    with TABLE.open("w", encoding="utf-8", newline="") as table:
        csv.writer(table, lineterminator="\n").writerows([COLUMNS, *rows])


def write_page():
    results = Results(read_table())
    for paper in PAPERS:
        text, chart = paper(results)
        (DOCS / "images" / f"findings-{paper.__name__}.svg").write_text(chart, encoding="utf-8")
        replace_section(DOCS / "findings.md", paper.__name__, text)


if __name__ == "__main__":
    if not SHARED.is_dir():
        sys.exit(
            "../shared, which holds the real scenes, is absent: docs/findings.md is unchanged."
        )
    logging.disable(logging.WARNING)
    measure(sys.argv[1:] or EXPERIMENTS)
    write_page()
