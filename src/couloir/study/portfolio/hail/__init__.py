"""The models of hail: `footprints`, `hail_map` and `storms`."""
