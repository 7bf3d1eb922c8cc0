"""Two small invented stocks, and ways to change their files and see what `check` then says."""

import argparse
import shutil
from pathlib import Path

import pytest
import yaml

from pop_assess import Assessment, InputError
from pop_assess.commands import check
from pop_assess.fingerprint import fingerprint
from pop_assess.inputs.document import merge

CASES = Path(__file__).parent / "inputs" / "cases"


class Case:
    """A copy of the stock `base`, with the files of a folder of `CASES` laid over it."""

    def __init__(self, folder, base="flounder", overlay=None):
        self.folder = folder
        for name in filter(None, (base, overlay)):
            shutil.copytree(CASES / name, folder, dirs_exist_ok=True)

    def text(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return self

    def edit(self, name, old, new):
        assert old in self.text(name)
        return self.write(name, self.text(name).replace(old, new, 1))

    def rows(self, name):
        return [line.split(",") for line in self.text(name).splitlines()]

    def put(self, name, rows, delimiter=","):
        return self.write(name, "".join(delimiter.join(map(str, row)) + "\n" for row in rows))

    def set(self, **overrides):
        settings = merge(yaml.safe_load(self.text("stock.yml")), overrides)
        return self.write("stock.yml", yaml.safe_dump(settings, sort_keys=False))

    def table(self, name, **options):
        """Give the table in the file `name` some settings."""
        table = {"table": {"file": name, **options}}
        places = {
            "catch.csv": {"catch": table},
            "survey.csv": {"surveys": {"survey": {"index": table}}},
            "ages.csv": {"fleets": {"trawl": {"ages": table}}},
        }
        return self.set(**places[name])

    def run(self, name="base"):
        return Assessment(self.folder).run(name)

    @property
    def stock(self):
        return self.run().stock

    @property
    def ages(self):
        (series,) = self.stock.age_series
        return series

    @property
    def data(self):
        """A hash of what the model is given, provided that nothing was warned of."""
        run = self.run()
        assert run.warnings == ()
        return fingerprint(run.stock)

    @property
    def warned(self):
        return {each.name: str(each) for each in self.run().warnings}

    @property
    def errors(self):
        with pytest.raises(InputError) as caught:
            self.run()
        return [str(each).removeprefix(str(self.folder))[1:] for each in caught.value.problems]

    def check(self):
        return check.run(argparse.Namespace(input=self.folder, run=None))

    @property
    def notes(self):
        return "\n".join(each["cause"] for each in self.check()["notes"])

    def unused(self, name):
        return next(each["unused"] for each in self.check()["tables"] if each["file"] == name)
