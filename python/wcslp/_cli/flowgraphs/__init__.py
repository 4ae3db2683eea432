"""The flowgraphs that the `wcslp` command runs."""
