"""Posterior mode, reweighting, sampling and diagnostics, for every model."""
