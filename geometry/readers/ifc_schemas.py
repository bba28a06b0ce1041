"""Open an IFC file, under the nearest schema if IfcOpenShell does not have the file's own."""

import re
from codecs import BOM_UTF8
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.text import decode
from ..parts import Part
from .content import require_ending

_SCHEMA = re.compile(rb"FILE_SCHEMA\s*\(\s*\(\s*'([^']*)'", re.IGNORECASE)
# An entity that has a GlobalId, with its class and its name.
_ROOTED = re.compile(rb"#\d+\s*=\s*(\w+)\s*\(\s*'([\w$]{22})'\s*,[^,']*,\s*(?:'([^']*)')?")
_NO_PRODUCT = re.compile(r"IFC(REL|PROPERTY).*|.*(TYPE|STYLE|PROPERTIES)")
SCHEMA_MEND = "Export it again as IFC2X3, IFC4 or IFC4X3."


def open_ifc(path: Path) -> tuple[Any, str | None, list[Part]]:
    """The model; its schema's name if another had to stand in; and objects of classes that are not known."""
    import ifcopenshell

    require_ending(path, b"END-ISO-10303-21")
    data = path.read_bytes()
    if not (found := _SCHEMA.search(data)):
        raise InputError(f"its header names no schema. {SCHEMA_MEND}")
    written, foreign = found[1].decode("latin-1"), None
    if not written.upper().startswith("IFC"):
        raise InputError(f"its schema is '{written}', which is not IFC. If it is a STEP file, name it .step.")
    wrapper = ifcopenshell.ifcopenshell_wrapper
    if written.upper() in wrapper.schema_names():
        marked = data.startswith(BOM_UTF8)
        model = ifcopenshell.file.from_string(decode(data)) if marked else ifcopenshell.open(str(path))
    else:
        nearest = "IFC4X3_ADD2" if written.upper().startswith("IFC4X") else "IFC4"
        nearest = "IFC2X3" if written[3:4] in ("1", "2") else nearest
        foreign = written
        text = data[: found.start(1)] + nearest.encode() + data[found.end(1) :]
        try:
            model = ifcopenshell.file.from_string(decode(text))
        except Exception as error:
            raise unreadable_schema(written) from error
    # The parser passes over a class that it does not know, and the wall would go with it.
    known = {one.name().upper() for one in wrapper.schema_by_name(model.schema_identifier).declarations()}
    unknown = [
        Part((match[3] or match[2]).decode("latin-1"), np.empty((0, 3, 3)), (kind, match[2].decode()))
        for match in _ROOTED.finditer(data)
        if (kind := match[1].decode().upper()) not in known and not _NO_PRODUCT.fullmatch(kind)
    ]
    return model, foreign, unknown


def unreadable_schema(name: str) -> InputError:
    return InputError(f"its schema is {name}, which is too old or too new to be read. {SCHEMA_MEND}")
