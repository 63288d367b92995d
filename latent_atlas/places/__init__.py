"""Shapes, joining them to a table's places, and neighbours."""
