"""Every input key has a description, and every public callable documents its parameters."""

import inspect
import re

import pytest
from musterline import study, viewer
from musterline.geometry.layout.pieces import Layout
from musterline.study.input.schema.study_file import StudyFile, json_schema
from musterline.study.input.schema.tree_keys import AssessmentFile, TreeFile

SCHEMAS = {
    **{model.__name__: model.model_json_schema for model in (StudyFile, Layout, TreeFile, AssessmentFile)},
    "published": json_schema,
}


def public_callables():
    for package in (study, viewer):
        for name in package.__all__:
            item = getattr(package, name)
            yield name, item
            if inspect.isclass(item):
                for key, member in vars(item).items():
                    if inspect.isfunction(member) and not key.startswith("_"):
                        yield f"{name}.{key}", member


PUBLIC = dict(public_callables())


@pytest.mark.parametrize("name", SCHEMAS)
def test_every_key_has_a_description(name):
    schema = SCHEMAS[name]()
    missing = [
        f"{title}.{key}"
        for title, table in {name: schema, **schema["$defs"]}.items()
        for key, written in table["properties"].items()
        if not written.get("description", "").strip()
    ]
    assert missing == []


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_docstring_names_every_parameter(name):
    item = PUBLIC[name]
    assert item.__doc__
    is_exception = inspect.isclass(item) and issubclass(item, Exception)
    parameters = () if is_exception else inspect.signature(item).parameters
    expected = [key for key in parameters if key != "self" and not key.startswith("_")]
    assert re.findall(r"(?m)^(\w+) : ", inspect.getdoc(item)) == expected


def test_the_published_schema_gives_bounds_in_the_words_of_json_schema():
    step = json_schema()["$defs"]["Accidents"]["properties"]["step_s"]
    assert (step["minimum"], step["maximum"]) == (0.25, 10)
    assert not re.search(r"'[gl][et]':", str(json_schema()))
