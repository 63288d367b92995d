"""Each analysis's pictures."""
