"""Checks of a fitted model, one to a module. Each takes the stock as it was last reweighted."""
