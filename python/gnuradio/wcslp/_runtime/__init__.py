"""What all blocks share: the gateway, messages and setters."""
