"""A user's procedure gives the result of its present settings, wherever it keeps them."""

import dataclasses
import functools
import types

import pytest

settings = types.ModuleType("settings")
CATCH = 0


class Settings:
    catch = 0


@functools.cache
def remembered():
    return CATCH


@dataclasses.dataclass
class Called:
    def __call__(self, data):
        return CATCH


RULES = {
    "global": lambda data: CATCH,
    "generator": lambda data: max(CATCH for _ in data.indices),
    "module": lambda data: settings.catch,
    "class": lambda data: Settings.catch,
    "decorated": lambda data: remembered(),
    "object": Called(),
}


@pytest.mark.parametrize("rule", RULES)
def test_a_changed_setting_changes_the_result(rule, variant, monkeypatch):
    for catch in (30, 600):
        monkeypatch.setitem(globals(), "CATCH", catch)
        settings.catch = Settings.catch = catch
        remembered.cache_clear()
        evaluation = variant(replicates=2)
        evaluation.add("mine", RULES[rule])
        assert evaluation.outcomes(["mine"])["mine"]["base"].tac[:, -1].tolist() == [catch] * 2
