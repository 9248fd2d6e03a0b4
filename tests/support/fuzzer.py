"""Feeds readers under caps on time and memory: python -m tests.support.fuzzer log=0:100 ...

Each input follows from its reader and its number, so `log=17:18` repeats one. The counts go to
standard output as JSON; each finding goes to standard error, and its input stays in --keep.
"""

import argparse
import faulthandler
import json
import random
import resource
import shutil
import signal
import sys
import traceback
import warnings
from collections import Counter
from pathlib import Path

from tests.support import scratch
from tests.support.fuzz_targets import TARGETS

MEMORY_BYTES = 3 << 30
CPU_S = 20  # processor time, which a busy machine does not stretch
STUCK_S = 300  # for a wait, or a loop in C, that no signal handler gets to end


class OutOfTime(BaseException):
    """No Exception, so that the guard around a controller cannot swallow it."""


def _ring(*_):
    raise OutOfTime


def _try(reader, number, keep):
    folder = scratch()
    faulthandler.dump_traceback_later(STUCK_S, exit=True, file=sys.__stderr__)
    signal.setitimer(signal.ITIMER_PROF, CPU_S, 1)
    try:
        accepted = TARGETS[reader](random.Random(f"{reader}/{number}"), folder)
        return "accepted" if accepted else "refused"
    except (Exception, OutOfTime):
        signal.setitimer(signal.ITIMER_PROF, 0)
        where = traceback.format_exc(limit=-3, chain=False)[:3000]
        print(f"=== {reader}={number}:{number + 1}\n{where}", file=sys.stderr)
        if keep:
            shutil.copytree(folder, keep / f"{reader}-{number}", dirs_exist_ok=True)
        return "findings"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        shutil.rmtree(folder)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ranges", nargs="+", metavar="READER=FIRST:END")
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGPROF, _ring)
    warnings.simplefilter("error", RuntimeWarning)  # an overflow in NumPy is a wrong result
    counts = {}
    for reader, _, numbers in (text.partition("=") for text in arguments.ranges):
        tried = range(*map(int, numbers.split(":")))
        counts[reader] = Counter(_try(reader, number, arguments.keep) for number in tried)
    print(json.dumps(counts))


if __name__ == "__main__":
    main()
