"""The project file: its schema, how it is loaded and checked, and how measures patch it."""
