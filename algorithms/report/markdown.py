"""The Markdown that the manual uses, as HTML: a browser opens that on every system."""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Iterable

_BLOCK = re.compile(r"^```.*?^```|^#[^\n]*|\S.*?(?=\n\s*\n|\n```|\n#+ |\Z)", re.M | re.S)
_ITEM = re.compile(r"^(?:- |\d+\. )", re.M)
_INLINE = re.compile(
    r"\\(?P<plain>[^\w\s])|`(?P<code>[^`]+)`"
    r"|(?P<image>!?)\[(?P<text>[^\]]*)\]\((?P<target>[^)\s]+)\)"
    r"|\*\*(?P<strong>.+?)\*\*|\*(?P<em>[^*\s][^*]*)\*",
    re.S,
)


def to_html(markdown: str, address: Callable[[str], str]) -> str:
    """`address` turns the target of a link or an image into the address to use."""
    blocks = _BLOCK.findall(re.sub(r"<!--.*?-->", "", markdown, flags=re.S))
    return "\n".join(_block(block, lambda text: _inline(text, address)) for block in blocks)


def _block(block: str, inline: Callable[[str], str]) -> str:
    def each(tag: str, texts: Iterable[str]) -> str:
        return "".join(f"<{tag}>{inline(text.strip())}</{tag}>" for text in texts)

    if block.startswith("```"):
        return "<pre>" + html.escape("\n".join(block.splitlines()[1:-1])) + "</pre>"
    if heading := re.match(r"(#+) (.*)", block):
        level, anchor = len(heading[1]), re.sub(r"[^\w -]", "", heading[2].lower())
        return f'<h{level} id="{anchor.replace(" ", "-")}">{inline(heading[2])}</h{level}>'
    if block.startswith("|"):
        head, *body = (re.split(r"(?<!\\)\|", line.strip())[1:-1] for line in block.splitlines())
        rows = [each("th", head), *(each("td", cells) for cells in body[1:])]
        return f'<div class="wide"><table><tr>{"</tr><tr>".join(rows)}</tr></table></div>'
    if _ITEM.match(block):
        tag = "ul" if block.startswith("-") else "ol"
        return f"<{tag}>{each('li', _ITEM.split(block)[1:])}</{tag}>"
    return each("p", [block])


def _inline(text: str, address: Callable[[str], str]) -> str:
    parts, done = [], 0
    for match in _INLINE.finditer(text):
        parts += [html.escape(text[done : match.start()]), _span(match, address)]
        done = match.end()
    return "".join([*parts, html.escape(text[done:])])


def _span(match: re.Match[str], address: Callable[[str], str]) -> str:
    if match["plain"]:
        return html.escape(match["plain"])
    if match["code"]:
        return "<code>" + html.escape(match["code"].replace("\\|", "|")) + "</code>"
    if match["target"]:
        target = html.escape(address(match["target"]))
        if match["image"]:
            return f'<img src="{target}" alt="{html.escape(match["text"])}">'
        return f'<a href="{target}">{_inline(match["text"], address)}</a>'
    tag = "strong" if match["strong"] else "em"
    return f"<{tag}>{_inline(match[tag], address)}</{tag}>"
