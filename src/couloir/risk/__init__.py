"""From losses to yearly risks."""
