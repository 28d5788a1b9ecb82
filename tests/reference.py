"""`python -m tests.reference` prints docs/reference/keys.md, from the schemas."""

import inspect
import json
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from mse.commands.reference_points.settings import Simulation
from mse.commands.stress.settings import Stress
from mse.commands.tune.settings import Tune
from mse.files.tables import TableSource
from mse.statistics.settings import Evaluation
from mse.study.documents.validation import schemas_in
from mse.study.settings import Membership, StudySettings
from operating_models.settings import values
from operating_models.settings.dotted_keys import range_of
from operating_models.settings.model_file import ModelSettings, Scenario
from tests.validation.comparisons import markdown

OPENING = """# Every key

This page is generated from the code by `python -m tests.reference`. [Study and model files](study-files.md) explains
how the parts fit. A *parameter* may be [fixed, drawn, estimated or given by year](study-files.md#values). The keys of
procedures are in the [catalogue](catalogue.md).
"""
ROOTS = {
    StudySettings: "Study",
    Membership: "Operating model: its place in the study",
    Scenario: "Operating model: its scenario",
    ModelSettings: "Model",
    Evaluation: "Statistics and objectives",
    Tune: "Tune",
    Stress: "Stress",
    Simulation: "Reference points by simulation",
}
PARAMETER_FORMS = (values.Distribution, values.Estimated, values.SameAs)
TITLES = ROOTS | {TableSource: "Data file", values.DataFile: "Data file"}


def title(schema):
    words = "".join(f" {letter.lower()}" if letter.isupper() else letter for letter in schema.__name__)
    return TITLES.get(schema) or words.strip().capitalize().replace("bertalanffy", "Bertalanffy").replace(
        " f", " F"
    ).replace(" Fi", " fi")


def link(schema):
    return f"[{title(schema).lower()}](#{title(schema).lower().replace(':', '').replace(' ', '-')})"


def choices(annotation):
    if get_origin(annotation) is Literal:
        return [f"`{json.dumps(each)}`" for each in get_args(annotation)]
    return [choice for argument in get_args(annotation) for choice in choices(argument)]


def row(name, field):
    schemas = [each for each in dict.fromkeys(schemas_in(field.annotation)) if each not in PARAMETER_FORMS]
    allowed = [f"parameter, {range_of(field)}"] * (range_of(field) is not None)
    allowed += [*map(link, schemas), *choices(field.annotation)]
    has_default = field.default not in (None, "", [], {}) and not field.default_factory
    default = "required" if field.is_required() else f"`{json.dumps(field.default)}`" if has_default else ""
    assert field.description, name
    return f"`{name}`", default, ", ".join(allowed), field.description.replace("|", r"\|")


def page():
    order: list[type[BaseModel]] = []

    def visit(schema):
        if schema not in (*order, *PARAMETER_FORMS, values.DataFile):
            order.append(schema)
            for field in schema.model_fields.values():
                for nested in schemas_in(field.annotation):
                    visit(nested)

    for root in ROOTS:
        visit(root)
    sections = [
        f"{'##' if schema in ROOTS or schema is TableSource else '###'} "
        f"{title(schema)}\n\n{inspect.cleandoc(schema.__doc__)}\n\n"
        + markdown(["key", "default", "values", "meaning"], [row(*item) for item in schema.model_fields.items()])
        for schema in (*order, TableSource, *PARAMETER_FORMS)
    ]
    return "\n\n".join([OPENING.strip(), *sections])


if __name__ == "__main__":
    print(page())
