"""Measuring a trace that was saved by hand, with no bench."""
