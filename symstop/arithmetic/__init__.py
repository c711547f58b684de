"""Numbers: exact, enclosed and estimated, and the conversions among them."""
