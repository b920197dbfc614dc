"""Constants that several packages share."""

GRAVITY = 9.81
M2_PER_HECTARE = 1e4
