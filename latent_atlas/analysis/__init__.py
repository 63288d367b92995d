"""The shape that every analysis has: request, outcome, groups and checks."""
