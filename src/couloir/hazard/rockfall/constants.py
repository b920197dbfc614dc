"""What the project file needs to know of the model, without importing its kernels."""

from couloir.files.defaults import shipped_table

SOIL_TYPES = shipped_table("couloir.hazard", "soil_types.csv")
SMOOTH_ROLLING_FRICTION = 0.2  # Azzoni et al. (1995)
