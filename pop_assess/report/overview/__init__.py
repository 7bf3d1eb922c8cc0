"""A quick look at results, in English: in the terminal, in a notebook, or on one page."""
