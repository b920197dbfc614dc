"""Dense avalanches and debris flows: where they start, how they flow, and what past runouts say of the friction."""
