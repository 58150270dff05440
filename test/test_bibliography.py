import re

import bibliography

from panfuse.algorithms.core.bibliography import WORKS, cite


def test_the_page_is_up_to_date():
    assert bibliography.PAGE.read_text(encoding="utf-8") == bibliography.page(), "run: make docs"


def test_a_citation_has_what_is_known_of_each_work():
    assert cite("wang2002", "wu") == (
        "Wang, Bovik (2002): A universal image quality index, doi:10.1109/97.995823; "
        "Wu, Li, Fan: A new fusion method for remote sensing images"
    )


def test_no_field_has_slipped_into_another_column():
    for work in WORKS.values():
        assert re.fullmatch(r"(\d{4})?", work.year), work
        assert re.fullmatch(r"(10\.\d+/\S+)?", work.doi), work
