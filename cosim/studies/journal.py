"""The lines of a study's journal. Each ends in a checksum, so that damage is never a result."""

import hashlib
import zlib
from collections.abc import Sequence

import orjson

from cosim.runs.columns import LATER
from cosim.studies.jobs import Job, Outcome


def key_of(job: Sequence[object]) -> bytes:
    content = orjson.dumps(_fields(job), option=orjson.OPT_SORT_KEYS)
    return hashlib.blake2b(content, digest_size=16).digest()


def line_of(job: Job, outcome: Outcome) -> bytes:
    return _sealed(orjson.dumps({"job": _fields(job), **outcome._asdict()})[:-1])


def finished_key(line: bytes) -> bytes | None:
    """The key of the line's job, unless that failed, is damaged, or lacks a later figure."""
    if line != _sealed(line.rpartition(b',"crc32":')[0]) or not line.startswith(b"{"):
        return None
    entry = orjson.loads(line)
    outdated = "cost" in entry["totals"] and LATER.keys() - entry["totals"].keys()
    return None if entry["error"] or outdated else key_of(entry["job"])


def outcome_of(line: bytes) -> Outcome:
    entry = orjson.loads(line)
    return Outcome(entry["totals"], entry["error"])


def _fields(job: Sequence[object]) -> list[object]:
    """Without empty `sets`, which older journals lack."""
    place = Job._fields.index("sets")
    return [*job[:place], *filter(None, job[place:])]


def _sealed(opening: bytes) -> bytes:
    return b'%b,"crc32":%d}\n' % (opening, zlib.crc32(opening))
