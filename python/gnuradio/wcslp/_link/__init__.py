"""Blocks of the closed loop."""
