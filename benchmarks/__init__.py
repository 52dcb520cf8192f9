"""Commands that produce the published figures. Each sends only to loopback, and ends by itself."""
