"""What happened, in SQLite: samples at a bounded rate, and a log of events."""
