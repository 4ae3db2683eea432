"""The closed-loop radio link: frames, sounding, feedback, and an emulated radio."""
