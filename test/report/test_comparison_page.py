import html
import re
import shutil
from html.parser import HTMLParser

import pytest
from support import files, scenes
from support.browser import overflow, reported

import panfuse

NAME = '<img src=x onerror="alert(1)"> $before & =1'

# Runs after the page's own script, acts as a reader would, and leaves what it saw in the title.
READER = """<script>
const column = (n) => [...byId("ranking").tBodies[0].rows].map((row) => row.cells[n].textContent);
const click = (n) => { byId("headings").cells[n].firstChild.click(); return column(n); };
const seen = {ergas: click(3), reversed: click(3), q2n: click(5), names: click(1)};
seen.clips = [getComputedStyle(byId("after")).clipPath];
byId("split").value = 20;
byId("split").dispatchEvent(new Event("input"));
seen.clips.push(getComputedStyle(byId("after")).clipPath);
const choice = byId("after-name").firstChild, first = byId("after").src;
choice.selectedIndex = 1;
choice.dispatchEvent(new Event("change"));
seen.swapped = byId("after").src !== first && byId("after").src === crops[1].src;
addEventListener("load", () => {
  seen.broken = [...document.images].filter((image) => !image.naturalWidth).length;
  document.title = JSON.stringify(seen);
});
</script>"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    pan, ms = scenes.generate().write(folder)
    with files.updating(ms) as dataset:
        dataset.GetRasterBand(1).SetDescription(NAME)
    del dataset
    ms = shutil.move(ms, folder / f"{NAME}.tif")
    panfuse.compare(
        pan,
        ms,
        folder / "r.html",
        methods=["ihs", "sharpen", "modifiedbrovey", "sfim", "pca", "hpf"],
    )
    return (folder / "r.html").read_text(encoding="utf-8")


def tags_of(page):
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(page)
    return found


def test_it_is_self_contained_and_names_stay_text(page):
    links = [
        value for _, item in tags_of(page) for key, value in item.items() if key in ("src", "href")
    ]
    assert links and all(link.startswith("data:image/png") for link in links)
    assert not re.search(r"https?:|url\(|@import", page)
    assert NAME not in page and html.escape(NAME) in page


def test_it_is_complete_without_scripts(page):
    static = re.sub(r"<script>.*</script>", "", page, flags=re.DOTALL)
    tags = tags_of(static)
    assert "[panfuse:sharpen]. It ranks first" in static
    assert sum(tag == "svg" for tag, _ in tags) == 5 + 2
    assert sum(tag == "img" for tag, _ in tags) == 2 + 2 * (7 + 1)
    assert sum(item.get("class") == "best" for _, item in tags) >= 5
    assert {"Shift", "Blur (MTF)", "NoData"} <= set(re.findall("<dt>(.*?)</dt>", static))


def test_the_verdict_the_swipe_and_the_best_five_come_before_all_that_is_folded(page):
    unfolded = page[: page.index("<details")]
    places = [unfolded.index(f'id="{name}"') for name in ("recommendation", "swipe", "leaders")]
    assert places == sorted(places)
    methods = re.findall(r"<code>(\w+)</code>", unfolded)
    assert len(methods) == 6 and methods[0] == "sharpen" and "cubic" in methods
    assert "modifiedbrovey" not in methods and "<details open" not in page


def test_it_fits_a_narrow_window(page, tmp_path):
    assert overflow(page, tmp_path, 500) == 0


def test_sorting_and_the_swipe_work_in_chromium(page, tmp_path):
    seen = reported(page, READER, tmp_path)
    assert seen["ergas"] == sorted(seen["ergas"], key=float) == seen["reversed"][::-1]
    assert seen["q2n"] == sorted(seen["q2n"], key=float, reverse=True)
    assert seen["names"] == sorted(seen["names"], key=str.lower)
    assert seen["clips"] == ["inset(0px 0px 0px 50%)", "inset(0px 0px 0px 20%)"]
    assert seen["swapped"] and not seen["broken"]
