"""The projects that `couloir init` and `couloir demo` write."""
