import tomllib

from tests.support import case, cli, cli_json, fleet, play, scratch, write


def search(tables, *arguments):
    out = scratch()
    summary = cli_json("worst", write(tables), "--workers", 0, "--out", out, *arguments)
    return summary, out / "worst.toml"


def test_it_finds_the_one_hour_that_matters_and_shrinks_to_it():
    load = {"values": [0, 0, 0, 0, 0, 100, 0, 0]}
    summary, path = search(
        case({"electricity_load_kw": load}, hours=8),
        *("--metric", "unserved_electricity_kwh", "--kinds", "outage", "--budget", 80),
    )
    (outage,) = tomllib.loads(path.read_text())["disruptions"]
    assert (outage["device"], outage["at"].hour, outage["minutes"]) == ("grid", 5, 60)
    assert play(path).system["unserved_electricity_kwh"] == summary["worst"] == 100
    assert "outage of the grid everywhere for 60 min from 05:00" in summary["story"]


def test_the_case_stays_within_the_envelope():
    tables = case({"fleet": fleet(7, {})}, hours=6, start="2020-01-01T06:00:00")
    envelope = "--kinds", "delay", "--count", 2, "--minutes", 45, "--severity", 0.5
    summary, path = search(tables, "--metric", "delay_minutes", "--budget", 24, *envelope)
    played = play(path)
    assert played.system["delay_minutes"] == summary["worst"] > summary["usual"]
    assert max(played.events("trip.arrived", "minutes")) <= (60 + 30,)
    lengths = played.events("disruption.started", "minutes")
    assert len(lengths) <= 2
    assert max(lengths) <= (45,)


def test_an_unknown_metric_is_refused():
    assert "'cost'?" in cli("worst", write(case()), "--metric", "cots", expect=2).stderr


def test_a_search_can_start_from_disruptions_that_are_switched_off():
    path = write(case({"electricity_load_kw": 10}, hours=2, disruptions=False))
    flags = "--metric", "unserved_electricity_kwh", "--kinds", "outage", "--budget", 8
    cli("worst", path, *flags, "--workers", 0, "--out", folder := scratch())
    assert play(folder / "worst.toml").system["unserved_electricity_kwh"] > 0
