"""Which readings to believe, who holds each zone, and what may be written."""
