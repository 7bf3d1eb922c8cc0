"""Other ways to state a stock. Each only writes the settings and tables of the current format."""
