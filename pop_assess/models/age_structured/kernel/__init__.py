"""The dynamics of `dynamics.py` and `fishing.py` compiled by Numba, with a hand-written reverse.

Each step `name` stands beside `name_reverse`, which passes the derivatives of the objective with
respect to the step's results back to what it was given. Numbers lie in `x` and derivatives in
`d`, as on the rest of the tape. An area's sexes and ages lie in one row of "cells",
`sex * ages + age`, padded with zeros to whole blocks.
"""
