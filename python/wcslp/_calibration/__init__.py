"""Fitting G and ε to a real transmitter."""
