"""The channel code."""
