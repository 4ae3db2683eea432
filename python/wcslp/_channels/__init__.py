"""Where channels come from, and the paper's model of what they do."""
