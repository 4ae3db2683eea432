"""Blocks that detect symbols and count errors."""
