"""Find and read input files written on any operating system."""

import hashlib
import json
import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from ...core.errors import InputError, suggest
from ...core.text import decode
from ...core.warning import warn
from ..limits import MAX_INPUT_BYTES

# TOML reads backslashes in double quotes as escapes. This affects paths such as "meshes\new.glb".
_ESCAPED = str.maketrans({"\\": "/", "\n": "/n", "\t": "/t", "\r": "/r", "\b": "/b", "\f": "/f"})
_PATH_IN_QUOTES = re.compile(r'"([^"\n]*\\[^"\n]*\.[A-Za-z0-9]{2,4}(?:#[^"\n]*)?)"')
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
# A folder, a file and a sheet may all have # in their names, but a sheet has no slash.
_WITH_SHEET = re.compile(rf"(.*?(?:{'|'.join(map(re.escape, WORKBOOKS))}))\s*#([^/\\]*)", re.I | re.S)
# Signs of a wrong encoding: several accented letters in a row, UTF-8 bytes, or an undefined byte.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4,}|[\xc2\xc3][^\x00-\x7f]|\ufffd")


# In a result folder's inputs: where the copy is of a file whose written path leads out of that folder.
MOVED = ".musterline-paths.json"
Link = tuple[Path, str, Path]  # a folder, a path as it was written there, and the file that was found
_links: ContextVar[list[Link] | None] = ContextVar("links", default=None)


@contextmanager
def noting_links() -> Iterator[list[Link]]:
    """Collect every path that is looked up within."""
    links: list[Link] = []
    token = _links.set(links)
    try:
        yield links
    finally:
        _links.reset(token)


def split_sheet(reference: str) -> tuple[str, str]:
    """The file and the sheet in `workbook.xlsx#Sheet`. The sheet is empty if none is named."""
    found = _WITH_SHEET.fullmatch(reference)
    return (found[1], found[2].strip()) if found else (reference, "")


def find_file(folder: Path, written: str) -> Path:
    """Find a path relative to `folder`. Accept either slash, and any letter case if one file matches."""
    written = lead = written.strip().translate(_ESCAPED)
    with suppress(OSError, ValueError, LookupError, TypeError):
        lead = str(json.loads((folder / MOVED).read_bytes())[written])
    if lead.startswith("//") and not os.path.exists(lead):  # noqa: PTH110 - Path raises if access is denied
        raise InputError(
            f"the network path {lead} cannot be reached. Check its spelling and the connection. Outside "
            "Windows, mount the share and give that path. Or copy the file beside the study."
        )
    found = _find(folder / lead)
    if (links := _links.get()) is not None:
        links.append((folder, written, found))
    return found


def _find(path: Path) -> Path:
    found = Path(path.anchor)
    for part in path.parts[bool(path.anchor) :]:
        if not (found / part).exists():
            names = sorted(entry.name for entry in found.iterdir()) if found.is_dir() else []
            alike = [name for name in names if name.casefold() == part.casefold()]
            if len(alike) != 1:
                hint = suggest(part, names) if names else ""
                raise InputError(
                    f"there is no file {path}. Paths are relative to the file that names them. {hint}"
                )
            part = alike[0]
        found /= part
    if not found.is_file():
        raise InputError(f"{found} is a folder. Name a file.")
    return found


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_INPUT_BYTES:
            raise InputError(f"{path}: the file is over the limit of {MAX_INPUT_BYTES / 1e6:g} MB. Split it.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def text_in(path: Path, data: bytes) -> str:
    """Decode a file and normalise its line ends. Warn if the guessed encoding looks wrong."""
    text = decode(data)
    guessed = not data.isascii() and text == data.decode("cp1252", errors="replace")
    if guessed and (odd := _NOT_WESTERN.search(text)):
        warn(f"{path} was read as Windows-1252, and holds {odd[0]!r}. If that is wrong, save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _with_slashes(path: re.Match[str]) -> str:
    """Backslashes may be single or doubled. Where they are single, two at the start name a server."""
    server = re.match(r"\\\\[^\\]+\\(?!\\)", path[1])
    return '"' + "/" * bool(server) + re.sub(r"\\\\?", "/", path[1]) + '"'


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """Return the parsed content of a TOML file and its text."""
    text = text_in(path, read_bytes(path)).replace("\N{NO-BREAK SPACE}", " ")
    text = _PATH_IN_QUOTES.sub(_with_slashes, text)
    try:
        return tomllib.loads(text), text
    except RecursionError as error:
        raise InputError(f"{path}: brackets are nested too deeply. Remove some.") from error
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        mend = "Write each line as key = value, with text in quotes."
        if re.search("[\u201c\u201d\u201e\u2018\u2019]", line):
            mend = "Replace the curly quotes with straight ones."
        elif re.search(r"=\s*-?\d+,\d", line):
            mend = "Write decimals with a point, not a comma."
        raise InputError(f"{path}: {error}: {line[:80]!r}. {mend}") from error


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
