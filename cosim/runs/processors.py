"""Passes the events of a run through a user's structlog processors."""

from collections.abc import Iterable, Sequence
from typing import Any
from warnings import warn

import orjson
import structlog
from structlog.typing import Processor

from cosim.errors import InputError, brief


class ProcessorChain:
    """Reads lines that the log already holds, so nothing that a processor does can change it."""

    def __init__(self, processors: Sequence[Processor]) -> None:
        if not isinstance(processors, Sequence) or not all(map(_is_processor, processors)):
            raise InputError(
                "processors: give a list of functions or instances, such as "
                f"[structlog.processors.JSONRenderer()], not {brief(processors)}."
            )
        self._processors = tuple(processors)
        self._logger = structlog.get_config()["logger_factory"]("cosim")
        self._failures, self._first_failure = 0, ""

    def take(self, lines: Iterable[bytes]) -> None:
        for line in lines:
            try:
                self._process(orjson.loads(line))
            except structlog.DropEvent:
                pass
            except Exception as error:
                if not self._failures:
                    event = orjson.loads(line)
                    self._first_failure = f"{event['event']} at minute {event['t']}: {error!r}"
                self._failures += 1

    def _process(self, event: Any) -> None:
        for processor in self._processors:
            event = processor(self._logger, "info", event)
        if isinstance(event, str | bytes | bytearray):
            self._logger.info(event)
        elif isinstance(event, tuple):
            arguments, keywords = event
            self._logger.info(*arguments, **keywords)
        elif structlog.stdlib.render_to_log_kwargs in self._processors[-1:]:
            self._logger.info(**event)  # any other dictionary is an event that nobody rendered

    def warn_of_failures(self) -> None:
        if self._failures:
            warn(
                f"processors: {self._failures:,} of the events raised an error, first "
                f"{self._first_failure}. The run and its log are not affected.",
                RuntimeWarning,
                stacklevel=3,
            )


def _is_processor(candidate: object) -> bool:
    return callable(candidate) and not isinstance(candidate, type)
