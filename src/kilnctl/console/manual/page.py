"""A Markdown page as a tree of elements. The browser builds them one by one, so no text turns into markup.

A link leads to another page of the manual or is plain text: none takes the operator away from the alarms.
"""

import posixpath
import re
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, unquote, urlencode, urlsplit

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from kilnctl.console.manual.diagrams import as_tables

Element = str | list[Any]  # a text, or [tag, attributes, *elements]

ROW = "row:"  # with the text of its first cell, the anchor of a table's row
_PICTURES = "/api/v1/manual/pictures/"
_LONG_NAME = 18
_MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])


@dataclass(slots=True)
class Passage:
    """What a search can find: the text under a heading, or a table's row."""

    anchor: str
    heading: str
    text: str = ""


@dataclass(frozen=True, slots=True)
class Link:
    target: str  # from the manual's folder
    anchor: str
    text: str
    under: str  # the heading


@dataclass(slots=True)
class Page:
    name: str
    title: str = ""
    body: list[Element] = field(default_factory=list)
    sections: list[tuple[str, str]] = field(default_factory=list)  # anchor and heading
    passages: list[Passage] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)  # pictures too

    def has(self, anchor: str) -> bool:
        return any(each.anchor == anchor for each in self.passages)


def address(name: str, anchor: str = "") -> str:
    return "#/manual?" + urlencode({"page": name} | ({"at": anchor} if anchor else {}), safe="/")


def read_page(name: str, markdown: str, files: Container[str]) -> Page:
    reader = _Reader(Page(name), files)
    reader.page.body = reader.markdown(markdown)
    reader.page.title = reader.page.title or name
    return reader.page


def _text(node: SyntaxTreeNode) -> str:
    if node.type in ("text", "code_inline"):
        return node.content
    return " " if node.type.endswith("break") else "".join(map(_text, node.children))


def _breakable(name: str) -> list[Element]:
    """A long name may break after a dot or an underscore, so that it leaves a table's other columns room."""
    first, *rest = re.split(r"(?<=[._])(?=\w)", name) if len(name) > _LONG_NAME else [name]
    return [first, *(each for piece in rest for each in (["wbr", {}], piece))]


class _Reader:
    def __init__(self, page: Page, files: Container[str]) -> None:
        self.page, self._files = page, files
        self._section = Passage("", "")
        page.passages.append(self._section)
        self._anchors: Counter[str] = Counter()

    def markdown(self, source: str) -> list[Element]:
        return self._inside(SyntaxTreeNode(_MARKDOWN.parse(source)))

    def _inside(self, node: SyntaxTreeNode) -> list[Element]:
        return [element for child in node.children for element in self._elements(child)]

    def _elements(self, node: SyntaxTreeNode) -> list[Element]:
        match node.type:
            case "text":
                return [node.content]
            case "softbreak":
                return [" "]
            case "inline":
                return self._inside(node)
            case "code_inline":
                return [["code", {}, *_breakable(node.content)]]
            case "html_block" | "html_inline":
                shown = re.sub(r"(?s)<!--.*?-->", "", node.content).strip()
                return [["br", {}] if re.fullmatch(r"<br ?/?>", shown) else shown]
            case "fence" | "code_block":
                if node.info == "mermaid" and (tables := as_tables(node.content)):
                    return self.markdown(tables)
                self._section.text += f"{node.content} "
                return [["pre", {"tabindex": 0, "data-language": node.info}, ["code", {}, node.content]]]
            case "heading":
                return [self._heading(node)]
            case "table":
                return [self._table(node)]
            case "link":
                return self._link(node)
            case "image":
                link = self._follow(str(node.attrs["src"]), node)
                if link is None or link.target not in self._files:
                    return [_text(node)]
                return [["img", {"src": _PICTURES + quote(link.target), "alt": link.text}]]
            case "paragraph":
                self._section.text += f"{_text(node)} "
                if node.hidden:
                    return self._inside(node)
        return [
            [node.tag, {"start": node.attrs["start"]} if "start" in node.attrs else {}, *self._inside(node)]
        ]

    def _passage(self, anchor: str, heading: str, text: str = "") -> Passage:
        earlier = self._anchors[anchor]
        self._anchors[anchor] += 1
        self.page.passages.append(Passage(f"{anchor}-{earlier}" if earlier else anchor, heading, text))
        return self.page.passages[-1]

    def _heading(self, node: SyntaxTreeNode) -> Element:
        """Its anchor is the one that GitHub gives it. The console's own title is the h1."""
        text, level = _text(node), int(node.tag[1])
        self._section = self._passage(re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-"), text)
        self.page.title = self.page.title or text
        if level == 2:
            self.page.sections.append((self._section.anchor, text))
        return [f"h{min(level + 1, 6)}", {"data-anchor": self._section.anchor}, *self._inside(node)]

    def _table(self, node: SyntaxTreeNode) -> Element:
        head, *rows = (row.children for part in node.children for row in part.children)
        body = []
        for row in rows:
            texts = [_text(cell) for cell in row]
            passage = self._passage(ROW + texts[0], self._section.heading, " · ".join(filter(None, texts)))
            cells: Iterator[Element] = (
                ["td", {"data-heading": _text(heading)}, ["div", {}, *self._inside(cell)]]
                for heading, cell in zip(head, row, strict=True)
            )
            body.append(["tr", {"data-anchor": passage.anchor}, *cells])
        headings = (["th", {"scope": "col"}, *self._inside(cell)] for cell in head)
        return ["table", {}, ["thead", {}, ["tr", {}, *headings]], ["tbody", {}, *body]]

    def _link(self, node: SyntaxTreeNode) -> list[Element]:
        written, inside = str(node.attrs["href"]), self._inside(node)
        link = self._follow(written, node)
        if link is None:
            return inside if node.markup == "autolink" else [*inside, f" ({written})"]
        if link.target in self._files and link.target.endswith(".md"):
            return [["a", {"href": address(link.target, link.anchor)}, *inside]]
        return inside

    def _follow(self, written: str, node: SyntaxTreeNode) -> Link | None:
        """None for an address on another server."""
        parts, name = urlsplit(written), self.page.name
        if parts.scheme or parts.netloc:
            return None
        if parts.path:
            name = posixpath.normpath(posixpath.join(posixpath.dirname(name), unquote(parts.path)))
        self.page.links.append(Link(name, unquote(parts.fragment), _text(node), self._section.heading))
        return self.page.links[-1]
