"""From a file to a table of text, for every analysis."""
