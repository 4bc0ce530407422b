"""Writes docs/reference/keys.md from the configuration's model: each key, its default and its docstring."""

import ast
import inspect
import json
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from textwrap import dedent
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, TypeAdapter
from pydantic.fields import FieldInfo

from kilnctl.config.model import Config

PAGE = Path(__file__).parent.parent / "docs" / "reference" / "keys.md"
HEAD = """# Keys of plant.yaml

Generated from the model by `make docs`. [Configuration](configuration.md) explains the file.
`NAME` stands for a name of your own. A key with no default must be given wherever its section is.
"""


def page() -> str:
    tables: dict[str, list[str]] = {}
    for key, default, meaning in _keys(Config, "", None):
        section = key.partition(".")[0] if "." in key else "Top level"
        tables.setdefault(section, []).append(f"| `{key}` | {default} | {meaning.replace('|', '/')} |\n")
    return HEAD + "".join(
        f"\n## {section}\n\n| Key | Default | Meaning |\n|---|---|---|\n{''.join(rows)}"
        for section, rows in tables.items()
    )


def _keys(model: type[BaseModel], prefix: str, defaults: Any) -> Iterator[tuple[str, str, str]]:
    meanings = _docstrings(model)
    for name, field in model.model_fields.items():
        alias = field.alias or name
        key, meaning = prefix + alias, meanings.get(name, "")
        default = defaults[alias] if isinstance(defaults, dict) else _default(field)
        if inner := _section(field.annotation):
            section, path = inner
            if meaning and prefix:
                yield key, "", meaning
            yield from _keys(section, f"{key}{path}.", None if path else default)
        else:
            shown = "" if field.is_required() and defaults is None else _shown(default)
            yield key, shown, meaning + _choices(field.annotation, meaning)


def _default(field: FieldInfo) -> Any:
    if field.is_required():
        return None
    value = field.get_default(call_default_factory=True, validated_data={})
    return TypeAdapter(field.rebuild_annotation()).dump_python(value, mode="json", by_alias=True)


def _shown(value: Any) -> str:
    if value in (None, "", [], {}):
        return "none"
    if isinstance(value, float):
        return f"{value:g}"
    return f"`{value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}`"


def _section(annotation: Any) -> tuple[type[BaseModel], str] | None:
    """The model inside an annotation, and what stands between the key and that model's own keys."""
    origin = get_origin(annotation)
    if origin is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation, ""
    for argument in get_args(annotation):
        if inner := _section(argument):
            return inner[0], (".NAME" if origin is dict else "[]" if origin in (list, tuple) else "") + inner[
                1
            ]
    return None


def _choices(annotation: Any, meaning: str) -> str:
    if get_origin(annotation) is not Literal:
        return "".join(_choices(argument, meaning) for argument in get_args(annotation))
    choices = [str(each) for each in get_args(annotation)]
    return "" if all(each in meaning for each in choices) else f" One of: {', '.join(choices)}."


def _docstrings(model: type[BaseModel]) -> dict[str, str]:
    found = {}
    for each in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        (definition,) = ast.parse(dedent(inspect.getsource(each))).body
        for field, below in pairwise(definition.body):
            if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr):
                found[field.target.id] = " ".join(below.value.value.split())
    return found


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
