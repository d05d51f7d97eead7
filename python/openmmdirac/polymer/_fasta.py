"""Read protein sequences as people save them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import Path

from .._text import decode
from ._residues import RESIDUES

_LINE_END = re.compile(r"\r*\n|\r")
# Byte-order marks (joined files have them in the middle), zero-width spaces and DOS's end-of-file mark.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))
# Numbers that begin a line or stand apart, and GenBank's closing "//". A digit among letters is a slip.
_RULER = re.compile(r"^\s*(?:[0-9]+|//\s*$)|(?<=\s)[0-9]+(?!\S)")
_LETTERS = {spelling: letter for letter in RESIDUES for spelling in (letter, letter.lower())}


def read_fasta(path: str | os.PathLike[str]) -> dict[str, str]:
    """Return the protein sequences of a FASTA file, in upper case, by header and in the file's order.

    The file may be UTF-8, UTF-16 or UTF-32, with any line ends. Lines may be wrapped, spaced or
    numbered, a record may end with `*`, and lines that begin with `;` are comments. A sequence
    with no header gets the header "".

    Raises:
        ValueError: with the line, for a letter that is not one of the twenty standard amino acids,
            a record with no sequence, or a header that is used twice.
    """
    data = Path(path).read_bytes()
    if data.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise ValueError(f"{path} is compressed, or a word processor's file: it must be plain text")
    records: dict[str, list[tuple[int, str]]] = {}
    header = ""
    for number, line in _numbered_lines(decode(data)):
        if line.lstrip().startswith(">"):
            header = line.strip()[1:].strip()
            if header in records:
                raise ValueError(f"{path}, line {number}: the header {header!r} is used twice")
            records[header] = [(number, "")]
        elif line.strip():
            records.setdefault(header, []).append((number, line))
    if not records:
        raise ValueError(f"{path} holds no sequence")
    return {header: _sequence(lines, f"{path}, ") for header, lines in records.items()}


def clean_sequence(text: str) -> str:
    """Return a pasted sequence in upper case, without its spaces, numbers and final `*`."""
    if not isinstance(text, str):
        raise TypeError(f"a sequence must be a string of one-letter codes, not {text!r}")
    return _sequence(_numbered_lines(text), "")


def _numbered_lines(text: str) -> list[tuple[int, str]]:
    """The lines that are not comments."""
    lines = enumerate(_LINE_END.split(text.translate(_INVISIBLE)), start=1)
    return [(number, line) for number, line in lines if not line.lstrip().startswith(";")]


def _sequence(lines: Iterable[tuple[int, str]], source: str) -> str:
    letters: list[str] = []
    stop = None
    number = 1
    for number, line in lines:
        for column, character in enumerate(_RULER.sub(lambda ruler: " " * len(ruler[0]), line), start=1):
            if character.isspace():
                continue
            if stop is None and character in _LETTERS:
                letters.append(_LETTERS[character])
                continue
            where = f"position {len(letters) + 1} ({source}line {number}, column {column})"
            if stop is not None:
                raise ValueError(f"the sequence goes on after the '*' at {stop}")
            if character != "*":
                raise ValueError(
                    f"unknown letter {character!r} at {where}: the amino acids are {''.join(RESIDUES)}"
                )
            stop = where
    if not letters:
        raise ValueError(f"{source}line {number}: the sequence is empty")
    return "".join(letters)
