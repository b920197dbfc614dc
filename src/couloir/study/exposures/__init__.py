"""Each shape of hazard, laid over one kind of objects."""
