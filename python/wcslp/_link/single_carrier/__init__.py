"""The waveform for flat channels."""
