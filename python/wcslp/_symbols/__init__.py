"""Constellations, their regions, and detection."""
