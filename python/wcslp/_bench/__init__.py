"""Speed, measured beside other solvers in one run."""
