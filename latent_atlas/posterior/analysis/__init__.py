"""The page's three analyses, and what they share."""
