"""How often a place is reached, and how hard."""
