"""Runs equations as compiled code, and differentiates them, without compiling them.

`tracing` records a model's array operations once, as a list. `interpreter`, which Numba compiles
once for all models, runs that list forwards for the value and backwards for the gradient.
"""
