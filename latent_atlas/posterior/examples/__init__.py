"""Each analysis's built-in data."""
