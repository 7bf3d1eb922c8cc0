"""Stock status, projections and decision tables."""
