"""From a project's settings to the runs of each model of a hazard."""
