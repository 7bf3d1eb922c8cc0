"""Programs and chapters written against the last release keep working."""

import last_release
import pytest
from last_release import arguments_of, pinned


def breaks(old, new):
    """Why a call that fitted the arguments `old` may fail, or mean another thing, with `new`."""
    if old is None or old == new:
        return []
    if new is None:
        return ["is no longer callable"]

    def split(arguments):
        star = next((n for n, each in enumerate(arguments) if each[0] == "*"), len(arguments))
        defaults = dict(each.partition("=")[::2] for each in arguments if each != "*")
        return list(defaults)[:star], defaults

    (old_order, before), (new_order, after) = split(old), split(new)
    faults = [f"lost {name}" for name in before if name not in after]
    if new_order[: len(old_order)] != old_order:
        faults.append(f"no longer takes {old_order} in that order")
    for name, default in after.items():
        if not default and name[0] != "*" and before.get(name) != "":
            faults.append(f"now needs {name}")
        elif before.get(name) and before[name] != default:
            faults.append(f"changed the default of {name}")
    return faults


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (["a", "b=1", "d=2", "*", "c=None", "e=3"], False),
        (["a=0", "b=1", "c=None"], False),
        (["b=1", "a=0", "*", "c=None"], True),
        (["a", "b=2", "*", "c=None"], True),
        (["a", "b", "*", "c=None"], True),
        (["a", "*", "b=1", "c=None"], True),
        (["a", "b=1"], True),
        (["a", "b=1", "*", "c=None", "e"], True),
    ],
)
def test_the_comparison_of_arguments(new, broken):
    assert bool(breaks(["a", "b=1", "*", "c=None"], new)) == broken


def faults_among(names, find):
    faults = {}
    for name, old in names.items():
        try:
            faults[name] = breaks(old, arguments_of(find(name)))
        except (ImportError, AttributeError) as error:
            faults[name] = [str(error)]
    return {name: found for name, found in faults.items() if found}


def test_public_names_and_their_arguments():
    assert faults_among(pinned("names"), last_release.find) == {}


def test_what_the_chapters_of_a_new_book_read_from_runs_and_stocks():
    objects = last_release.chapter_objects()
    assert faults_among(pinned("attributes"), lambda chain: eval(chain, {}, objects)) == {}


def test_flags():
    old, new = pinned("flags"), last_release.flags()
    assert old.keys() - new.keys() == set()
    for name, (values, required, choices) in old.items():
        assert new[name][0] in (values, *(("?", "*") if values is None else ())), name
        assert new[name][1] <= required, name
        assert new[name][2] is None or (choices and set(choices) <= set(new[name][2])), name
    commands = {name.split()[0] for name in old}
    added = new.keys() - old.keys()
    assert [name for name in added if new[name][1] and name.split()[0] in commands] == []


def test_json_keys_of_fetch_with_the_files_at_hand(sources, tmp_path, monkeypatch):
    test_json_keys_and_exit_status("fetch", tmp_path, monkeypatch)


@pytest.mark.parametrize("name", [each for each in last_release.COMMANDS if each != "fetch"])
def test_json_keys_and_exit_status(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, keys = last_release.command_keys(name)
    old_status, old_keys = pinned("json_keys")[name]
    assert (status, sorted(set(old_keys) - keys)) == (old_status, [])
