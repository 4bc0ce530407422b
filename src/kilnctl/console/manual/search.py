"""The passages of the manual that have all the words asked for."""

from dataclasses import dataclass

from kilnctl.console.manual.folder import Manual
from kilnctl.console.manual.page import ROW, Passage, address

MOST_FOUND = 40
_BEFORE, _LENGTH = 60, 220  # of an excerpt, in characters


@dataclass(frozen=True, slots=True)
class Found:
    address: str
    title: str
    excerpt: str


def search(manual: Manual, query: str) -> list[Found]:
    """Best first: the words in a heading or a row's first cell, then side by side, then often."""
    if not (words := query.lower().split()):
        return []
    ranked = []
    for page in map(manual.page, manual.names):
        for each in page.passages:
            text = f"{each.heading} {each.text}".lower()
            if not each.anchor or not all(word in text for word in words):
                continue
            in_a_row, phrase = each.anchor.startswith(ROW), " ".join(words)
            name = (each.anchor.removeprefix(ROW) if in_a_row else each.heading).lower()
            if in_a_row and not any(word in each.text.lower() for word in words):
                continue
            rank = (name == phrase, sum(word in name for word in words), phrase in text, text.count(words[0]))
            title = " › ".join(dict.fromkeys((page.title, each.heading)))
            ranked.append((rank, Found(address(page.name, each.anchor), title, _excerpt(each, words))))
    return [found for _, found in sorted(ranked, key=lambda each: each[0], reverse=True)[:MOST_FOUND]]


def _excerpt(passage: Passage, words: list[str]) -> str:
    text = " ".join(passage.text.split())
    first = min((at for word in words if (at := text.lower().find(word)) >= 0), default=0)
    start = text.rfind(" ", 0, max(first - _BEFORE, 0)) + 1
    return "…" * (start > 0) + text[start : start + _LENGTH] + "…" * (len(text) > start + _LENGTH)
