"""From a file's bytes to text, JSON or TOML."""

import codecs
import json
import tomllib
from pathlib import Path
from typing import Any

from sensorfront.errors import InputError

_MARKS = [  # UTF-32's little-endian mark begins with UTF-16's, so it goes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path) -> bytes:
    """Read a file, or say why it cannot be read."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def decode(content: bytes, name: str) -> str:
    """Decode UTF-8 or marked UTF-16, and end every line with a line feed."""
    encoding = next((e for mark, e in _MARKS if content.startswith(mark)), "utf-8-sig")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: is not UTF-8 text. Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(content: bytes, name: str) -> dict[str, Any]:
    """Parse a TOML file."""
    try:
        return tomllib.loads(decode(content, name))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: is not valid TOML: {error}. Correct that line.") from None


def parse_json_values(content: bytes, name: str) -> list[Any]:
    """Parse a JSON file, or several JSON values one after another as in JSON lines."""
    text, at = decode(content, name), 0
    values: list[Any] = []
    decoder = json.JSONDecoder()
    try:
        while True:
            while at < len(text) and text[at].isspace():
                at += 1
            if at == len(text):
                return values
            value, at = decoder.raw_decode(text, at)
            values.append(value)
    except json.JSONDecodeError as error:
        place = f"{name}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: is not valid JSON: {error.msg}. Correct it.") from None
