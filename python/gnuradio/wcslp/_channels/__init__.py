"""Blocks that make channels and apply them."""
