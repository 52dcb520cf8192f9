"""The operator's page, its JSON API, and metrics."""
