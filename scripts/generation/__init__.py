"""Writes the files that follow from the parameters' declarations."""
