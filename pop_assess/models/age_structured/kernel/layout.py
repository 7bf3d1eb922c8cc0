"""The tables that tell the kernel where, in `x`, to find each number and row of cells.

Their types do not depend on the stock's dimensions, so the kernel is compiled once for all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pop_assess.models.tape.arithmetic import Records, record

# How the fleets' rates are found.
PULSES, SOLVED_F, ESTIMATED_F = range(3)
# How fishing has thinned the fish that a sample sees.
LINEAR, GEOMETRIC, AVERAGED = range(3)
# The rows from `SETTINGS.rows` on. `LEFT` is followed by a row for each further pulse.
ESCAPED, LOG_ESCAPED, MEAN, MEAN_SLOPE, NUMBERS, FOLLOWING, LEFT = range(7)

#: `work` has room for the Jacobian of an area's rates and four more rows of that length. `bend`
#: is the share of the cap over which rates bend to it. With `given_rates`, rates are what is wanted.
#: With `alone`, each area has one fleet, and what escapes it is not stored: see `fishing.escape`.
#: The reverse pass keeps in `d_numbers` the row of derivatives that it is working on.
SETTINGS = record(
    "ages sexes cells areas lag method given_rates shared first_recruits d_fecundity alone "
    "rows work cap overshoot d_numbers",
    "bend female_share added_spawners",
)
#: An area in a year. `natural` is the survival from natural mortality alone.
STAGE = record(
    "numbers mortality natural fecundity spawning multiplier R0 B0 h "
    "first_fleet last_fleet first_sample last_sample"
)
#: A fleet in a year, by area and then by timing. `offered` is the catch that one fish offers it,
#: and `present` the row that holds the share of the year's first fish that it meets.
FLEET = record("selected offered wanted scale rate vulnerable present")
#: `visible` is what one fish at the start of the year adds to the sample, if none is caught.
SAMPLE = record("visible out summed thinning", "timing")


class Layout(NamedTuple):
    settings: Records  # one row
    stages: Records  # by year, and then by area
    fleets: Records
    samples: Records


NO_POPULATION = Layout(*(np.zeros(0, each) for each in (SETTINGS, STAGE, FLEET, SAMPLE)))


def table(kind: np.dtype, count: int, **columns: object) -> Records:
    rows = np.zeros(count, kind)
    for name, column in columns.items():
        rows[name] = np.ravel(column)  # type: ignore[call-overload]
    return rows
