"""From an unknown network to a checked site file."""
