"""A zone's heat capacity and resistance, from its trend logs."""
