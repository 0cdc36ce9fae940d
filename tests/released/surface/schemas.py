"""A JSON Schema flattened to a line a field, and whether one such table allows all that another does."""

import math

_CEILINGS = ("maximum", "maxLength", "maxItems")
_FLOORS = ("minimum", "minLength", "minItems")
_LIMITS = (*_CEILINGS, *_FLOORS, "pattern", "enum")
# Patterns cannot be compared, so each one that now allows more is listed.
_WIDENED = {"^rediss?://[^@]+$": r"^rediss?(\+sentinel)?://[^@]+$"}


def flatten(schema):
    return dict(_fields(schema, schema, "", required=True))


def narrowings(wide, narrow):
    """The ways in which the field `narrow` refuses what the field `wide` allows."""
    if "any" in narrow["types"]:
        return
    for kind in wide["types"]:
        if kind not in narrow["types"] and not (kind == "integer" and "number" in narrow["types"]):
            yield f"type {kind}"
    yield from (limit for limit in _CEILINGS if narrow.get(limit, math.inf) < wide.get(limit, math.inf))
    yield from (limit for limit in _FLOORS if narrow.get(limit, -math.inf) > wide.get(limit, -math.inf))
    if narrow.get("pattern") not in (None, wide.get("pattern"), _WIDENED.get(wide.get("pattern"))):
        yield "pattern"
    if "enum" in narrow and not set(wide.get("enum", [None])) <= set(narrow["enum"]):
        yield "enum"


def refused_input(released, now):
    """Why a document that was valid may not be so now."""
    faults = [f"{path} is gone" for path in released if path not in now]
    for path, field in now.items():
        if path in released:
            faults += [f"{path} is narrower: {how}" for how in narrowings(released[path], field)]
        if field["required"] and path.rpartition("/")[0] in released and not released.get(path, {}).get("required"):
            faults.append(f"{path} is now required")
    return faults


def _fields(root, schema, path, required):
    options = [_resolved(root, option) for option in _options(_resolved(root, schema))]
    field = {"types": sorted({kind for option in options for kind in _types(option)}), "required": required}
    yield path, field | {limit: option[limit] for option in options for limit in _LIMITS if limit in option}
    for option in options:
        for name, child in option.get("properties", {}).items():
            yield from _fields(root, child, f"{path}/{name}", name in option.get("required", ()))
        for key in ("items", "additionalProperties"):
            if isinstance(option.get(key), dict):
                yield from _fields(root, option[key], f"{path}/*", required=False)


def _options(schema):
    return schema.get("anyOf", [schema])


def _resolved(root, schema):
    if "$ref" not in schema:
        return schema
    _, section, name = schema["$ref"].split("/")
    return root[section][name]


def _types(schema):
    kinds = schema.get("type", "string" if "enum" in schema else "any")
    return [kinds] if isinstance(kinds, str) else kinds
