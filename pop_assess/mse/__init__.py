"""Closed-loop simulation: operating models, management procedures and their performance."""
