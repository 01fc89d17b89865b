"""`make docs`: write the JSON Schema of a scenario file, from the same types and docstrings as the reference.

An editor must never underline what is right. So where a key has a check of its own, its type is left open.
"""

import inspect
import json
from types import NoneType
from typing import Any, Literal, get_args, get_origin

from pydantic import BeforeValidator, PlainValidator

from tests.scenario_reference import meanings, pieces
from twin.policies import registry
from twin.policies.lives.distributions import FAMILIES, Distribution
from twin.policies.options import Options, model_of
from twin.scenarios import examples
from twin.scenarios.schema import Spec
from twin.scenarios.schema.parts import Part
from twin.scenarios.schema.stress import Stress

TYPES = {int: "integer", float: "number", bool: "boolean", str: "string", list: "array", dict: "object"}
BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
TYPED_BY_SCHEMA = {("Spec", "stress"): Stress, ("Spec", "defaults"): Part}  # which are checked later than the rest
UNDER_A_PART = ("parts", "lives", "effects", "views")  # the modules of the tables in which false removes a default
CHECKED_APART = {"events"}  # by a validator of its table


def of_value(annotation, metadata, found):
    """The schema of one key. `found` collects the tables' own, by name."""
    parts = [each for each in (*pieces(annotation), *metadata) if each is not NoneType]
    checks = [each for each in parts if isinstance(each, BeforeValidator | PlainValidator)]
    table = next((each for each in parts if inspect.isclass(each) and issubclass(each, Options)), None)
    if table and checks:
        chosen = inspect.getclosurevars(checks[0].func).nonlocals
        if "kind" in chosen:
            return of_policy(table, chosen["kind"], chosen["key"], found)
        return {"properties": of_keys(table, found)}  # a short form may have other keys
    if table:
        return reference(table, found)
    if Distribution in parts:
        return {"$ref": "#/definitions/Duration"} if parts.count(Distribution) == len(parts) - len(checks) else {}
    words = [word for each in parts if get_origin(each) is Literal for word in get_args(each)]
    kinds = [get_origin(each) or each for each in parts]
    types = [name for kind, name in TYPES.items() if any(kind is each for each in kinds)]
    if checks or Any in parts or not (words or types) or (words and types):
        return {"examples": words} if words else {}
    if words:
        return {"enum": words}
    schema = {"type": types if types[1:] else types[0]}
    schema |= {name: getattr(each, key) for each in parts for key, name in BOUNDS.items() if hasattr(each, key)}
    for each in parts:
        if get_origin(each) in (list, dict):
            held = of_value(get_args(each)[-1], [], found)
            schema |= {"items" if get_origin(each) is list else "additionalProperties": held} if held else {}
    return schema


def or_false(schema):
    if "additionalProperties" in schema and schema["additionalProperties"] is not False:  # a table of names
        schema = schema | {"additionalProperties": or_false(schema["additionalProperties"])}
    return {"anyOf": [schema, {"const": False}]} if schema else {}


def of_keys(table, found):
    texts = meanings(table)
    keys = {}
    for name, field in table.model_fields.items():
        annotation = TYPED_BY_SCHEMA.get((table.__name__, name), field.annotation)
        schema = {} if name in CHECKED_APART else of_value(annotation, field.metadata, found)
        if table.__module__.endswith(UNDER_A_PART):
            schema = or_false(schema)
        schema = {"allOf": [schema]} if "$ref" in schema and name in texts else schema
        keys[field.alias or name] = schema | ({"description": f"{texts[name]}."} if name in texts else {})
    return keys


def reference(table, found):
    name = f"{table.__module__.rpartition('.')[2]}.{table.__name__}"
    if name not in found:
        found[name] = {}
        found[name] |= {"type": "object", "properties": of_keys(table, found), "additionalProperties": False}
    return {"$ref": f"#/definitions/{name}"}


def of_options(factory, found):
    fields = model_of(factory).model_fields
    return {name: or_false(of_value(field.annotation, field.metadata, found)) for name, field in fields.items()}


def one_of(key, factories, shared, found):
    """Each built-in name allows only its own options. A user's policy may have any name, and any options."""
    return [
        {
            "if": {"properties": {key: {"const": name}}, "required": [key]},
            "then": {
                "properties": dict.fromkeys(shared, True) | of_options(factory, found),
                "additionalProperties": False,
            },
        }
        for name, factory in factories.items()
    ]


def of_policy(table, kind, key, found):
    built_in = {name: registry.lookup(kind, name) for name in registry.names(kind)}
    built_in = {name: factory for name, factory in built_in.items() if registry.is_built_in(factory)}
    keys = of_keys(table, found)
    keys[key] |= {"anyOf": [{"enum": list(built_in)}, {"type": "string"}]} if built_in else {}
    return {"type": "object", "properties": keys} | ({"allOf": one_of(key, built_in, keys, found)} if built_in else {})


def written():
    found = {}
    whole = found.pop(reference(Spec, found)["$ref"].rpartition("/")[2])
    found["Duration"] = {
        "description": "A number, or a distribution.",
        "type": ["number", "object"],
        "minimum": 0,
        "properties": {"dist": {"enum": [*FAMILIES, "mixture"]}},
        "required": ["dist"],
        "allOf": one_of("dist", FAMILIES, ["dist"], found),
    }
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A fleet-twin scenario"}
    return json.dumps(heading | whole | {"definitions": found}, separators=(",", ":")) + "\n"


if __name__ == "__main__":
    examples.SCHEMA.write_text(written(), encoding="utf-8")
