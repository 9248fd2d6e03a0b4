"""A rate's JSON as fields, each checked as it is taken."""

import json
import re
from collections.abc import Iterable
from typing import Any

from cosim import limits
from cosim.errors import InputError, brief
from cosim.readers.files import decode

_LARGEST = 1e12
_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)


def _fields(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Keys in lower case, without those that are left empty."""
    fields: dict[str, Any] = {}
    for key, value in pairs:
        key = re.sub(r"[\s_]", "", key.lower())
        if value in (None, "", []):
            continue
        if key in fields and fields[key] != value:
            raise InputError(f"{brief(key)} is given twice. Keep one.")
        fields[key] = value
    return fields


def parse(content: bytes) -> dict[str, Any]:
    """The one rate in a file: bare, in a list, or as the API's `items`."""
    if len(content) > limits.TARIFF_BYTES:
        raise InputError(f"is over {limits.TARIFF_BYTES // 10**6} MB, the limit. Keep one rate.")
    try:
        found = json.loads(decode(content, "its text")[0], object_pairs_hook=_fields)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not JSON: {error}. Download the rate as JSON.") from error
    if isinstance(found, dict) and "error" in found:
        raise InputError(f"holds an error, {brief(found['error'])}. Download the rate again.")
    found = found.get("items", found) if isinstance(found, dict) else found
    if isinstance(found, list) and len(found) > 1:
        raise InputError(f"holds {len(found)} rates. Keep one, or ask the API for it by `getpage`.")
    found = found[0] if isinstance(found, list) and found else found
    if not found or not isinstance(found, dict):
        raise InputError("holds no rate. Give one URDB rate, as a JSON object.")
    return found


def number(value: object, place: str, least: float = -_LARGEST, most: float = _LARGEST) -> float:
    read = float(value) if isinstance(value, str) and _NUMBER.fullmatch(value) else value
    if isinstance(read, bool) or not isinstance(read, int | float):
        raise InputError(f"{place}: must be a number, such as 0.12, not {brief(value)}.")
    if not least <= read <= most:
        raise InputError(f"{place}: must be from {least:g} to {most:g}, not {brief(value)}.")
    return float(read)


def whole(value: object, place: str, most: int) -> int:
    if (read := number(value, place, 0, most)) % 1:
        raise InputError(f"{place}: must be a whole number, not {brief(value)}.")
    return int(read)


def entries(
    value: object, place: str, what: str, count: int = 0, *, most: int = 0
) -> list[tuple[Any, str]]:
    """A list's entries, each with its place. There are exactly `count`, or 1 to `most`."""
    most = count or most
    if not isinstance(value, list) or not (count or 1) <= len(value) <= most:
        found = f"of {len(value)}" if isinstance(value, list) else brief(value)
        wanted = count or f"1 to {most}"
        raise InputError(f"{place}: must be a list of {wanted} {what}, not {found}.")
    return [(entry, f"{place}[{index}]") for index, entry in enumerate(value)]
