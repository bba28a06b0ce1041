"""Turn the text form of RVM into the binary one, so that one reader serves both."""

import re
import struct

import numpy as np

from ...core.errors import InputError
from .content import TRUNCATED
from .rvm_chunks import DIMENSIONS, FACET_GROUP, PLACEMENT_WORDS, WORDS_PER_CORNER, tag

_START = re.compile(rb"(\xef\xbb\xbf)?\s*HEAD[ \r]*\n")
# A chunk starts with its tag on one line, and two whole numbers on the next.
_HEADER = re.compile(
    rb"(?:^|(?<=\A\xef\xbb\xbf))(HEAD|MODL|CNTB|CNTE|PRIM|OBST|INSU|COLR|END:)[ \r]*\n *\d+ +\d+[ \r]*\n?",
    re.MULTILINE,
)


def is_text(data: bytes) -> bool:
    return bool(_START.match(data[:256]))


def as_binary(text: bytes) -> bytes:
    headers = list(_HEADER.finditer(text))
    if not headers or headers[-1][1] != b"END:":
        raise InputError(f"at line {_line(text, len(text)):,}: {TRUNCATED}")
    chunks, depth = [], 0
    for header, end in zip(headers, [*(header.start() for header in headers[1:]), len(text)], strict=True):
        name = header[1].decode()
        depth = max(0, depth + (name == "CNTB") - (name == "CNTE"))
        try:
            if depth and name in ("HEAD", "MODL", "END:"):
                raise ValueError("a group has not ended")
            content = _content(name, text[header.end() : end])
        except (ValueError, IndexError, struct.error) as error:
            raise InputError(
                f"at line {_line(text, header.start()):,}: the {name} chunk is out of place, or does not "
                "hold what it should. Export the model again, as a binary file if you can."
            ) from error
        # The layout of a colour in text is not public, and no result depends on it.
        if name != "COLR":
            chunks.append(tag(name) + _words(0, 1, 1) + content)
    return b"".join(chunks)


def _content(name: str, body: bytes) -> bytes:
    if name == "PRIM":
        return _primitive(body.split())
    lines = body.splitlines()
    if name == "HEAD":
        return _words(0, 0, 0, 0)
    if name == "MODL":
        project, model = lines if any(lines[2:]) else lines[:2]
        return _name(project) + _name(model)
    if name == "CNTB":
        # The numbers are a position, a material and, in later versions, some more.
        numbers = [float(word) for line in lines[1:] for word in line.split()]
        if not 0 <= numbers[3] < 2**32 or len(numbers) > 11:
            raise ValueError("no material")
        return _name(lines[0]) + _words(0, 0, 0, int(numbers[3]))
    if name in ("CNTE", "END:"):
        if body.strip(b" \t\r\n\0\x1a"):
            raise ValueError("an unknown chunk follows")
        return b""
    # The shape of a volume is not needed. Reading its numbers shows that no other chunk hides among them.
    words = body.split()
    try:
        _primitive(words)
    except (ValueError, IndexError, struct.error):
        _primitive(words[: 1 + PLACEMENT_WORDS] + words[2 + PLACEMENT_WORDS :])  # without its transparency
    return _words(0)


def _primitive(words: list[bytes]) -> bytes:
    kind, at = int(words[0]), 1 + PLACEMENT_WORDS
    # Text has the matrix by rows, and binary by columns.
    matrix = [words[1 + 4 * row + column] for column in range(4) for row in range(3)]
    pieces = [_words(kind), _floats(matrix + words[13:at])]
    if kind == FACET_GROUP:
        faces, at = int(words[at]), at + 1
        pieces.append(_words(faces))
        for _ in range(faces):
            contours, at = int(words[at]), at + 1
            pieces.append(_words(contours))
            for _ in range(contours):
                corners = int(words[at])
                first, at = at + 1, at + 1 + WORDS_PER_CORNER * corners
                pieces += [_words(corners), _floats(words[first:at])]
    else:
        pieces.append(_floats(words[at:]))
        at += DIMENSIONS.get(kind, len(words) - at)
    if at != len(words):
        raise ValueError("too few numbers, or too many")
    return b"".join(pieces)


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


def _floats(words: list[bytes]) -> bytes:
    with np.errstate(over="ignore"):
        return np.array([float(word) for word in words], ">f4").tobytes()


def _name(line: bytes) -> bytes:
    return _words(len(line) // 4 + 1) + line + bytes(4 - len(line) % 4)


def _line(text: bytes, at: int) -> int:
    return text.count(b"\n", 0, at) + 1
