"""Blocks for the channel code."""
