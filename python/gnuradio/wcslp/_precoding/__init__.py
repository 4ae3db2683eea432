"""The precoder block, and what steers it."""
