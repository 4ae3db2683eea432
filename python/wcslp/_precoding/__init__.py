"""From a channel and symbols to the samples of each antenna."""
