"""Reading tables and shapes, joining them, examples and downloads."""
