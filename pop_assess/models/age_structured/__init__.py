"""The age-structured model, with a file for each process. `equations.py` puts them together.

Fish are `[area, sex, age]`, in thousands, and weights are in kilograms, so biomass is in tonnes.
"""
