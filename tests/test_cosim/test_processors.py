import json
import logging
import subprocess
import sys

import pytest
import structlog

import cosim
from tests.support import PAPER, ROOT, scratch


def log_of(processors=None, controller=None):
    folder = scratch()
    scenario = cosim.load(PAPER, {"simulation.hours": 8})
    run = cosim.run(scenario, controller, folder, processors=processors)
    assert run.summary["status"] == "complete"
    return (folder / "events.jsonl").read_bytes()


def parsed(lines):
    return [json.loads(line) for line in lines.splitlines()]


def only_departures(_logger, _level, event):
    if event["event"] != "trip.departed":
        raise structlog.DropEvent
    return event


@pytest.fixture(scope="module")
def plain():
    return log_of()


def test_every_event_arrives_in_order_and_nothing_is_printed_unrendered(plain, capsys):
    seen = []
    log_of([lambda _logger, _level, event: seen.append(event) or event])
    assert seen == parsed(plain)
    assert capsys.readouterr().out == ""


def test_a_filter_and_a_renderer_print_but_leave_the_log_alone(plain, capsys):
    tools = structlog.processors
    assert log_of([only_departures, tools.add_log_level, tools.JSONRenderer()]) == plain
    departures = [e | {"level": "info"} for e in parsed(plain) if e["event"] == "trip.departed"]
    assert parsed(capsys.readouterr().out) == departures != []


@pytest.mark.parametrize(
    "last",
    [structlog.stdlib.render_to_log_kwargs, lambda _logger, _level, e: ((e["event"],), {})],
)
def test_rendered_events_go_to_the_configured_logger(plain, caplog, last):
    structlog.configure(logger_factory=structlog.stdlib.LoggerFactory())
    try:
        with caplog.at_level(logging.INFO, "cosim"):
            log_of([structlog.stdlib.filter_by_level, only_departures, last])
    finally:
        structlog.reset_defaults()
    expected = [("cosim", logging.INFO, "trip.departed")] * plain.count(b'"trip.departed"')
    assert caplog.record_tuples == expected


def test_a_processor_that_empties_events_and_raises_changes_nothing(plain):
    def empty(value):
        if isinstance(value, dict | list):
            for part in value.values() if isinstance(value, dict) else value:
                empty(part)
            value.clear()

    def broken(_logger, _level, event):
        empty(event)
        raise OSError("mine")

    told = rf"{len(parsed(plain)):,} of the events .* run.started at minute 0: OSError\('mine'\)"
    with pytest.warns(RuntimeWarning, match=told) as caught:
        assert log_of([broken]) == plain
    assert [warning.filename for warning in caught] == [__file__]


def test_processors_hear_of_an_interrupted_run():
    class Interrupted(cosim.Controller):
        def decide(self, seen, award):
            raise KeyboardInterrupt

    capture = structlog.testing.LogCapture()
    with pytest.raises(KeyboardInterrupt):
        log_of([capture], Interrupted)
    assert capture.entries[-1]["status"] == "interrupted"


@pytest.mark.parametrize("wrong", [print, "json", [None], [structlog.processors.JSONRenderer]])
def test_what_is_no_list_of_processors_is_refused_before_anything_is_written(wrong):
    folder = scratch() / "run"
    with pytest.raises(cosim.InputError, match="processors: give a list"):
        cosim.run(PAPER, out=folder, processors=wrong)
    assert not folder.exists()


def test_structlog_is_not_imported_without_processors():
    code = "import cosim, sys; cosim.run(sys.argv[1], out=sys.argv[2]); print(*sys.modules)"
    command = [sys.executable, "-c", code, PAPER, scratch()]
    modules = subprocess.check_output(command, cwd=ROOT, text=True).split()
    assert "cosim.running" in modules
    assert "structlog" not in modules
