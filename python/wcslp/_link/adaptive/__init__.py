"""The adaptive link: who is served in each frame, with what power, rate and method."""
