"""Seeded damage to bytes, to tables of cells and to nested values."""

import copy
import re
from datetime import date, datetime, time

NUMBERS = (0, 1, -1, 2, 7, 59, 61, 1440, 0.0, -0.0, 0.01, 0.5, 0.999999, 1.0, 1e-6, 1e-9, 5e-324)
HUGE = (10**4, 10**6, 10**8, 1e9, -1e9, 1e15, 1e308, -1e308, 2**31, 2**63 - 1, -(2**63))
WORDS = ("", " ", "x", "0", "-1", "nan", "é\u202e", "\0", "a\nb", "a.b", "[", "{0}%s", "x" * 5000)
TIMES = ("00:00", "24:00", "47:59", "2021-03-28T02:30", "2200-12-31T23:59", "0001-01-01T00:00Z")
SHAPES = (True, False, [], {}, [[]], [{}], [0], [1, 1], [5, 1], [1, 1, 1], ["x"], {"x": 1})
JSON = (*NUMBERS, *HUGE, *WORDS, *TIMES, *SHAPES, None, None)
TOML = (
    *(*NUMBERS, *HUGE, *WORDS, *TIMES, *SHAPES, float("nan"), float("inf"), time(6, 30, 1)),
    *(date(1900, 1, 1), date(9999, 12, 31), datetime(2021, 10, 31, 2, 30), {"values": [0, 1e9]}),
)
_TOKENS = (
    *(bytes([byte]) for byte in b"\0\r\n\t\"',;.-:=[]{}\\\xff"),
    *(b"\xef\xbb\xbf", b"\xff\xfe", b"\\ud800", b"1e999", b"NaN", b"null", "²٣".encode()),
    *(b"9" * 20, b"9" * 5000, b"[" * 3000, b'{"a":' * 300, b"a." * 3000, b"x" * 200_000),
)


def mutate_bytes(rng, content):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randint(0, len(content))
        end = start + rng.choice([0, 1, 1, 4, 40])
        lines = content.splitlines(keepends=True) or [b""]
        match rng.randrange(7):
            case 0:
                content = content[:start] + rng.randbytes(1) + content[start + 1 :]
            case 1:
                content = content[:start] + content[rng.choice([end, end, len(content)]) :]
            case 2:
                content = content[:start] + rng.choice(_TOKENS) + content[end:]
            case 3:
                lines.insert(rng.randint(0, len(lines)), rng.choice(lines))
                content = b"".join(lines)
            case 4:
                del lines[rng.randrange(len(lines))]
                content = b"".join(lines)
            case _ if cells := [*re.finditer(rb"[\w.+-]+", content)]:
                cell, other = rng.choices(cells, k=2)
                odd = str(rng.choice(JSON)).encode()
                new = rng.choice([other[0], odd, rng.choice(_TOKENS)])
                content = content[: cell.start()] + new + content[cell.end() :]
    return content


def _places(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _places(value[key])


def mutate_values(rng, tree, odd_values):
    """Most changes keep a value's type, so that they get past the first check."""
    tree = copy.deepcopy(tree)
    for _ in range(rng.choice([1, 1, 2, 3])):
        if not (places := [*_places(tree)]):
            break
        parent, key = rng.choice(places)
        old, choice = parent[key], rng.random()
        if choice < 0.5 and type(old) in (int, float):
            parent[key] = rng.choice([n for n in NUMBERS + HUGE if type(n) in (int, type(old))])
        elif choice < 0.5:
            alike = [one[at] for one, at in places if type(one[at]) is type(old)]
            parent[key] = copy.deepcopy(rng.choice(alike))
        elif choice < 0.65:
            del parent[key]
        elif choice < 0.72 and isinstance(parent, dict):
            parent[rng.choice([*WORDS, str(rng.choice(places)[1])])] = parent.pop(key)
        elif choice < 0.72:
            parent.append(copy.deepcopy(old))
        else:
            parent[key] = copy.deepcopy(rng.choice(odd_values))
    return tree
