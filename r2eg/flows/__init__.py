"""Probabilistic process specifications and their likeliest flows."""
