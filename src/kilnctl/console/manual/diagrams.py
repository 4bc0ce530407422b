"""A mermaid diagram as Markdown tables, which say the same and need no script to draw them."""

import re

_NOTHING_TO_SAY = re.compile(r"(stateDiagram(-v2)?|(flowchart|graph|direction) [A-Z]{2}|%%.*)?")
_TRANSITION = re.compile(r"(\S+) --> ([^\s:]+)(?: ?: (.*))?")
_BOX = re.compile(r'(\w+)[\[({]+("[^"]*"|[^\])}]*)[\])}]+')
_ARROW = re.compile(r'\s*(<?)(?:-->|-\.->|==>)(?:\|"?([^|]*?)"?\|)?\s*')


def as_tables(source: str) -> str | None:
    """None for a diagram with anything but states, boxes, groups and arrows."""
    lines = [line for line in map(str.strip, source.splitlines()) if not _NOTHING_TO_SAY.fullmatch(line)]
    return _states(lines) if source.lstrip().startswith("stateDiagram") else _flow(lines)


def _states(lines: list[str]) -> str | None:
    ways: dict[str, list[tuple[str, str]]] = {}
    for line in lines:
        if not (found := _TRANSITION.fullmatch(line)):
            return None
        source = "At first" if found[1] == "[*]" else f"`{found[1]}`"
        ways.setdefault(source, []).append(
            ("The end" if found[2] == "[*]" else f"`{found[2]}`", found[3] or "")
        )
    return _table(("From", "To", "When"), [(source, *way) for source, own in ways.items() for way in own])


def _flow(lines: list[str]) -> str | None:
    names: dict[str, str] = {}
    parts: list[tuple[str, str, str]] = []
    arrows: list[tuple[str, str, str, str]] = []  # from, whether both ways, what, and to
    groups = [""]
    for line in lines:
        boxes = {key: text.strip('"').replace(",<br>", ", ") for key, text in _BOX.findall(line)}
        line = _BOX.sub(r"\1", line)
        if line == "end" and len(groups) > 1:
            groups.pop()
        elif line.startswith("subgraph "):
            key = line.removeprefix("subgraph ")
            groups.append(names.setdefault(key, boxes.get(key, key)))
        else:
            pieces = _ARROW.split(line)
            if not all(re.fullmatch(r"\w+", key) for key in pieces[::3]):
                return None
            for key, text in boxes.items():
                names[key], _, job = text.partition("<br>")
                parts.append((names[key], groups[-1], job))
            arrows += zip(pieces[::3], pieces[1::3], pieces[2::3], pieces[3::3], strict=False)
    rows = [
        (names.get(source, source), f"{'↔' if both else '→'} {names.get(target, target)}", what or "")
        for source, both, what, target in arrows
    ]
    described = any(group or job for _, group, job in parts)
    return _table(("Part", "In", "Does"), parts) * described + _table(("From", "To", "What"), rows)


def _table(headings: tuple[str, ...], rows: list[tuple[str, str, str]]) -> str:
    lines = [headings, ("---",) * len(headings), *rows]
    return (
        "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines)
        + "\n"
    )
