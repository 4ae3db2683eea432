"""Monte Carlo experiments over a grid of parameters."""
