"""`mse schema`: a JSON Schema of the study file, from the same classes that check it.

It helps an editor to complete keys and to mark misspelt ones. `mse check` remains the judge.
"""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from mse.commands.reference_points.settings import Simulation
from mse.commands.stress.settings import Stress
from mse.commands.tune.settings import Tune
from mse.files.tables import TableSource
from mse.statistics.catalogue import CATALOGUE
from mse.statistics.settings import Evaluation
from mse.study.documents.document import FORMAT_VERSION, REMOVE
from mse.study.documents.validation import schemas_in
from mse.study.settings import Membership, StudySettings
from mse.study.true_f import TRUE_F
from operating_models.settings.model_file import ModelSettings, Scenario
from procedures.machinery.catalogue import Entry, entries

Schema = dict[str, Any]
_OF_A_MODEL = (Membership, Scenario, ModelSettings)
_SECTIONS: dict[str, type[BaseModel]] = {"tune": Tune, "stress": Stress, "reference_points": Simulation}
_VERSION = {"format_version": {"type": "integer", "minimum": 1, "maximum": FORMAT_VERSION}}


def schema(of_a_model: bool = False) -> Schema:
    roots: list[Any] = [StudySettings, Evaluation, TableSource, *_OF_A_MODEL, *_SECTIONS.values()]
    found = models_json_schema([(each, "validation") for each in roots])[1]["$defs"]
    found = {name: _for_toml(each) for name, each in found.items()}
    found["DataFile"] = {"anyOf": [{"type": "string"}, found.pop("TableSource")]}
    for name in {each.__name__ for root in _OF_A_MODEL for each in _within(root)} - {"DataFile"}:
        found[name].pop("required", None)  # the model that it builds on may have them
        found[name]["properties"] = {key: _overriding(each) for key, each in found[name]["properties"].items()}
    ranges = found["Tune"]["properties"]["parameters"]  # TOML reads a dotted name as tables within tables
    found["Ranges"] = {"type": "object", "additionalProperties": {"anyOf": list(map(_reference, ("Bounds", "Ranges")))}}
    ranges |= found["Ranges"]
    membership, scenario, model = (found.pop(each.__name__) for each in _OF_A_MODEL)
    study, evaluation = found.pop("StudySettings"), found.pop("Evaluation")["properties"]
    keys = study["properties"]
    keys["operating_models"]["additionalProperties"] = model | {
        "properties": membership["properties"] | scenario["properties"] | model["properties"]
    }
    keys["procedures"]["additionalProperties"] = _procedure()
    statistics = evaluation["statistics"]
    names = {"type": "array", "items": {"enum": list(CATALOGUE)}}
    keys["statistics"] = {"description": statistics.pop("description"), "anyOf": [names, statistics]}
    keys["objectives"] = evaluation["objectives"]
    keys |= {key: _reference(each.__name__) for key, each in _SECTIONS.items()}
    extends = {
        "extends": {"type": "string", "description": "A model file or bundled model, which these keys override."}
    }
    root = model | {"properties": extends | model["properties"]} if of_a_model else study
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": f"A fishmse {'model' if of_a_model else 'study'}",
        **root,
        "properties": _VERSION | root["properties"],
        "definitions": found,
    }


def _reference(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _within(root: type[BaseModel]) -> set[type[BaseModel]]:
    inner = {each for field in root.model_fields.values() for each in schemas_in(field.annotation)}
    return {root}.union(*map(_within, inner))


def _for_toml(part: Schema) -> Schema:
    """Without null, which TOML lacks, and in the draft that editors' TOML plug-ins read."""
    result: Schema = {}
    for key, value in part.items():
        if key in ("anyOf", "oneOf"):  # forms may overlap, since a function chooses between them
            result["anyOf"] = [_for_toml(each) for each in value if each != {"type": "null"}]
        elif key == "properties":
            result[key] = {name: _for_toml(each) for name, each in value.items()}
        elif key == "prefixItems":
            result["items"] = list(map(_for_toml, value))
        elif key == "$ref":
            result["allOf"] = [_reference(value.rpartition("/")[2])]
        elif key in ("items", "additionalProperties") and isinstance(value, dict):
            result[key] = _for_toml(value)
        elif key != "title" and value is not None:
            result[key] = value
    return result


def _overriding(key: Schema) -> Schema:
    """Any value of a model may be a grid of alternatives, or remove that of the model that it builds on."""
    notes = {name: key.pop(name) for name in ("description", "default") if name in key}
    if isinstance(key.get("additionalProperties"), dict):
        key["additionalProperties"] = _overriding(key["additionalProperties"])
    if "anyOf" in key:
        key["anyOf"] = [_overriding(each)["anyOf"][0] for each in key["anyOf"]]
    return notes | {"anyOf": [key, {"type": "array"}, {"const": REMOVE}]}


def _parameters(entry: Entry) -> Schema:
    return {
        each.name: {"description": f"{each.meaning}. Give {each.allowed}. Default: {each.default}.".lstrip(". ")}
        for each in entry.parameters
    }


def _table(keys: Schema) -> Schema:
    return {"properties": keys, "additionalProperties": False}


def _procedure() -> Schema:
    """The keys of a built-in rule are known once it is named. Those of a user's own cannot be."""
    known = {entry.name: entry for entry in entries()}

    def choice(kind: str, *others: str) -> Schema:
        names = [{"const": name, "description": each.summary} for name, each in known.items() if each.kind == kind]
        own = {"type": "string", "pattern": r"\.py:", "description": 'Your own, as "file.py:function".'}
        return {"anyOf": [*names, {"enum": list(others)}, own, {"type": ["object", "array"]}]}

    shared = {"rule": choice("rule", TRUE_F), "estimator": choice("estimator", "none"), **_parameters(known["limits"])}
    shared["emergency_cut"] = {"description": known["emergency_cut"].summary}
    fixed = _parameters(known["controls"])
    fixed["fleets"]["additionalProperties"] = _table(_parameters(known["controls.fleets.NAME"]))
    shared["controls"] = {"description": known["controls"].summary, **_table(fixed)}
    by_rule = [
        {
            "if": {"properties": {"rule": {"const": name}}, "required": ["rule"]},
            "then": {"properties": _parameters(each), "propertyNames": {"enum": [*shared, *_parameters(each)]}},
        }
        for name, each in known.items()
        if each.kind == "rule"
    ]
    return {"type": "object", "properties": shared, "allOf": by_rule}
