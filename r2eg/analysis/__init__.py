"""Checks, questions, reports and exports on a finished graph."""
