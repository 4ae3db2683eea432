"""The waveform for rooms with echoes."""
