"""Each analysis's finding."""
