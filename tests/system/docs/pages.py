"""Reads the manual's Markdown: its blocks with their markers, its inline code and its links."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from markdown_it import MarkdownIt

from support import ROOT

MARKERS = ("skip", "smaller", "status", "output", "file", "append", "study", "then")
LANGUAGES = ("sh", "python", "toml", "json", "yaml", "text")


@dataclass
class Block:
    place: str
    language: str
    text: str
    markers: dict[str, str]

    @property
    def path(self):
        """The file that it shows, if any."""
        return self.markers.get("file") or self.markers.get("append")


@dataclass
class Page:
    path: Path
    blocks: list[Block] = field(default_factory=list)
    spans: list[str] = field(default_factory=list)
    links: list[str] = field(default_factory=list)
    anchors: list[str] = field(default_factory=list)


def manual():
    return [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def read_page(path):
    page, markers, previous = Page(path), {}, None
    for token in MarkdownIt("commonmark").enable("table").parse(path.read_text("utf-8")):
        place = f"{path.name}:{token.map[0] + 1 if token.map else ''}"
        if token.type == "html_block":
            markers |= _markers(token.content, place)
            continue
        if token.type == "code_block":  # a formula
            assert not re.match(r"(sensorfront|make|pip|python|import|from) ", token.content), (
                f"{place}: fence this block"
            )
        if token.type == "fence":
            language = {"bash": "sh", "": "sh"}.get(token.info, token.info)
            assert language in LANGUAGES or "skip" in markers, f"{place}: cannot run {language}"
            if language in ("text", "json") and previous.type == "fence" and not markers:
                markers = {"output": ""}
            page.blocks.append(Block(place, language, token.content, markers))
        else:
            assert not markers, f"{place}: a marker must stand right above its block"
        if token.type == "inline":
            _read_inline(token, page, heading=previous.type == "heading_open")
        markers, previous = {}, token
    assert not markers, f"{path.name}: a marker must stand right above its block"
    return page


def _markers(html, place):
    found = {}
    for name, value in re.findall(r"<!--\s*(\w+)(?::\s*(.*?))?\s*-->", html, re.DOTALL):
        assert name in MARKERS, f"{place}: the marker {name!r} is not one of {MARKERS}"
        assert value or name == "output", f"{place}: {name!r} needs a colon and a value or reason"
        found[name] = value
    return found


def _read_inline(token, page, heading):
    for child in token.children:
        if child.type == "code_inline":
            page.spans.append(child.content)
        elif child.type in ("link_open", "image"):
            page.links.append(child.attrs.get("href") or child.attrs["src"])
    if heading:
        title = "".join(child.content for child in token.children)
        anchor = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
        again = sum(bool(re.fullmatch(rf"{anchor}(-\d+)?", other)) for other in page.anchors)
        page.anchors.append(f"{anchor}-{again}" if again else anchor)
