"""Laws of values and of horizons, and rewards by rank."""
