"""Error rates, power and achievable rates."""
