"""The case file's JSON Schema and its reference page, both made from the case model.

`python -m app.output.reference > docs/case-reference.md` renews the page.
"""

import json
from collections.abc import Iterator
from typing import Any

from app.case.model import Case

type Schema = dict[str, Any]

_SELECTIONS = ("Box", "Ball", "Polygon", "Nodes")
_KINDS = {"number": "number", "integer": "integer", "string": "text", "boolean": "true or false"}
_BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
_INTRODUCTION = """\
# Case reference

<!-- Generated: python -m app.output.reference > docs/case-reference.md -->

A case is a TOML file in any consistent units or [with units](units.md). Paths in it are relative
to the file. An unknown key is an error. `--set KEY=VALUE` changes any key, and `stresstopo schema`
prints all this as a JSON Schema for editors.
"""
_WHERE = """\
## Selections

A selection is a group's name or number (`"clamp"`, `7`), one of the tables below, or a list of
these for their union. Supports and loads take the boundary facets inside it, or its nodes when it
is a point or, in 3D, a line. Keys that ask for cells take those whose centroid is inside.
"""


def _for_toml(node: Any) -> Any:
    """TOML has no null, and a selection's forms are told apart by their keys alone."""
    if isinstance(node, list):
        return [_for_toml(item) for item in node if item != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    kept = {key: value for key, value in node.items() if (key, value) != ("default", None)}
    return {"anyOf" if key == "oneOf" else key: _for_toml(value) for key, value in kept.items()}


def case_schema() -> Schema:
    """The JSON Schema of a case file."""
    schema = _for_toml(Case.model_json_schema())
    schema["required"] = ["mesh"]  # a deck can bring the material
    del schema["$defs"]["Material"]["required"]  # and so can its name
    draft = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": draft} | schema | {"title": "stresstopo case"}


def editor_schema() -> Schema:
    """That schema, in which a number of a case with `units` may also be text."""
    schema = case_schema()
    tables = schema["$defs"]
    plain = {"properties": schema["properties"]}
    schema["$defs"] = tables | {f"{name}WithUnits": _or_text(one) for name, one in tables.items()}
    return schema | _or_text(plain) | {"if": {"required": ["units"]}, "else": plain}


def _or_text(node: Any) -> Any:
    if isinstance(node, list):
        return [_or_text(item) for item in node]
    if not isinstance(node, dict):
        return node
    if node.get("type") == "number":
        return node | {"type": ["number", "string"]}
    return {key: f"{one}WithUnits" if key == "$ref" else _or_text(one) for key, one in node.items()}


def _references(node: Any) -> list[str]:
    if isinstance(node, dict) and "$ref" in node:
        return [node["$ref"].rpartition("/")[2]]
    items = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return [name for item in items for name in _references(item)]


def _is_list(node: Schema) -> bool:
    return any(form.get("type") == "array" for form in node.get("anyOf", [node]))


def _table_of(node: Schema, tables: Schema) -> Schema | None:
    """The table that a key holds, or holds a list of. A selection is none."""
    names = [name for name in _references(node) if "properties" in tables[name]]
    return tables[names[0]] if names and "Ball" not in names else None


def _walk(
    table: Schema, tables: Schema, path: str, listed: bool
) -> Iterator[tuple[str, bool, Schema]]:
    yield path, listed, table
    for key, node in table["properties"].items():
        if (inner := _table_of(node, tables)) is not None:
            inner = inner | {"note": node.get("description", "")}
            yield from _walk(inner, tables, f"{path}.{key}".lstrip("."), _is_list(node))


def described_keys() -> dict[str, Schema]:
    """The schema of each key, by its dotted name without the numbers of list entries."""
    schema = case_schema()
    return {
        f"{path}.{key}".lstrip("."): node
        for path, _, table in _walk(schema, schema["$defs"], "", False)
        for key, node in table["properties"].items()
    }


def settable_keys() -> list[str]:
    """The dotted keys outside lists of tables."""
    schema = case_schema()
    return [
        f"{path}.{key}".lstrip(".")
        for path, listed, table in _walk(schema, schema["$defs"], "", False)
        for key, node in table["properties"].items()
        if not listed and _table_of(node, schema["$defs"]) is None
    ]


def _kind(node: Schema, tables: Schema) -> str:
    if "Ball" in _references(node):
        return "[selection](#selections)"
    if "$ref" in node:
        return _kind(tables[_references(node)[0]], tables)
    if "anyOf" in node:
        return " or ".join(dict.fromkeys(_kind(form, tables) for form in node["anyOf"]))
    if "enum" in node or "const" in node:
        return ", ".join(f"`{json.dumps(one)}`" for one in node.get("enum", [node.get("const")]))
    if "prefixItems" in node:
        return "[" + ", ".join(_kind(item, tables) for item in node["prefixItems"]) + "]"
    if node.get("type") == "array":
        size = "2 or 3 × " if node.get("maxItems") == 3 else "list of "
        return size + _kind(node["items"], tables)
    kind = "path" if node.get("format") == "path" else _KINDS.get(node.get("type", ""), "table")
    bounds = [f"{sign} {node[key]:g}" for key, sign in _BOUNDS.items() if key in node]
    return f"{kind} {' and '.join(bounds)}".strip()


def _section(heading: str, table: Schema, tables: Schema) -> str:
    rows = ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
    for key, node in table["properties"].items():
        if _table_of(node, tables) is None:
            default = (
                "" if node.get("default") in (None, [], "") else f"`{json.dumps(node['default'])}`"
            )
            default = "required" if key in table.get("required", ()) else default
            meaning = " ".join(node.get("description", "").split()).replace("|", "\\|")
            rows.append(f"| `{key}` | {_kind(node, tables)} | {default} | {meaning} |")
    texts = dict.fromkeys(filter(None, (table.get("note"), table.get("description"))))
    return "\n\n".join([heading, *texts, "\n".join(rows)]) + "\n"


def reference_page() -> str:
    """Every table and key, in Markdown."""
    schema = case_schema()
    tables, parts = schema["$defs"], [_INTRODUCTION]
    for path, listed, table in _walk(schema, tables, "", False):
        title = "Top level" if not path else f"`[[{path}]]`" if listed else f"`[{path}]`"
        parts.append(_section(f"{'###' if '.' in path else '##'} {title}", table, tables))
    parts += [_WHERE, *(_section(f"### {name}", tables[name], tables) for name in _SELECTIONS)]
    return "\n".join(parts)


if __name__ == "__main__":
    print(reference_page(), end="")
