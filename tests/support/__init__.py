"""Sites, clocks and processes that many tests share."""
