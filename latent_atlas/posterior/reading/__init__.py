"""Tables and images as each analysis's input."""
