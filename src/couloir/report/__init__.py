"""The files that a run writes, all from one Study."""
