"""Real logs and reports against figures that were computed from them independently."""

import json
from functools import cache

import pytest
from support import shared

from holdtime.scenarios import fit, load_scenario
from holdtime.scenarios.reading import read_history

FIGURES = json.loads(shared("data", "figures.json").read_text())
LOGS = [name for name, figures in FIGURES.items() if "exponential_patience_mle_s" in figures]
OBSERVED = {
    "answered": "answered",
    "abandoned": "abandoned",
    "abandon_share": "abandon_rate",
    "mean_wait_offered_s": "mean_wait_s",
    "mean_wait_answered_s": "mean_wait_answered_s",
    "mean_wait_abandoned_s": "mean_wait_abandoned_s",
    "answered_within_20s_share_of_offered": "service_level",
    "mean_service_s": "mean_service_s",
    "sd_service_s": "sd_service_s",
    "exponential_patience_mle_s": "mean_patience_s",
    "offered": "offered",
    "calls": "offered",
    "aht_weighted_by_answered_s": "mean_service_s",
    "talk_weighted_by_answered_s": "mean_service_s",
    "answer_speed_weighted_by_answered_s": "mean_wait_answered_s",
}


def named(start):
    return next(name for name in FIGURES if name.startswith(start))


@cache
def history(name):
    return read_history(shared("data", name), interval="1h" if "summary" in name else None)


@cache
def fitted(name, **options):
    return fit(history(name), **options)


@pytest.mark.parametrize("name", [name for name in FIGURES if "shifts" not in FIGURES[name]])
def test_observed_figures(name):
    expected, result = FIGURES[name], fitted(name).to_dict()
    assert result["files"][0]["rows"] == expected["rows"]
    assert result["observed"]["offered"] + sum(result["skipped"].values()) >= expected["rows"]
    assert result["observed"]["days"] == expected.get("days", result["observed"]["days"])
    for key in OBSERVED.keys() & expected.keys():
        digits = 5 if "share" in key else 3
        assert round(result["observed"][OBSERVED[key]], digits) == expected[key], key


@pytest.mark.parametrize("name", LOGS)
def test_classes_peaks_and_skipped_rows(name):
    expected, result = FIGURES[name], fitted(name, period="1h", min_calls=0)
    offered = {name: entry.observed.offered for name, entry in result.classes.items()}
    assert offered == expected.get("offered_by_type", expected["rows_by_type"])
    for call_class, mean in expected["mean_service_by_type_s"].items():
        law = result.scenario.classes[call_class].service
        assert 60 * law.mean_in() == pytest.approx(mean, rel=5e-4)
    for key, peak in (("peak_hour", result.peak), ("peak_half_hour", fitted(name).peak)):
        assert peak == {
            "offered": expected[f"{key}_offered"],
            "start": expected[f"{key}_start"][:16],
        }
    skipped = result.history.skipped
    assert skipped.get("phantom call") == expected.get("rows_by_outcome", {}).get("PHANTOM")
    assert skipped.get("hung up before the queue") == expected.get("hang_before_queue")


def test_bundled_bank_is_the_february_fit():
    result = fitted(named("anonymous_bank_1999_02"), pools=1, wrap_up=False, service="lognormal")
    bundled = load_scenario("bank")
    assert result.scenario.replace(name=bundled.name, description=bundled.description) == bundled
    assert (bundled.start, bundled.horizon) == ("07:00", 17 * 60)
