"""Fill the engine's records from the study's tables, where their fields have the names of its keys."""

from dataclasses import fields
from typing import TYPE_CHECKING, TypeVar

from ...core.keys import Table

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_Record = TypeVar("_Record", bound="DataclassInstance")


def from_keys(record: type[_Record], *tables: Table, **given: object) -> _Record:
    """Each field that is not `given` is the key of its name. A field that is no key is an error."""
    values = {key: value for table in tables for key, value in table} | given
    return record(**{field.name: values[field.name] for field in fields(record)})
