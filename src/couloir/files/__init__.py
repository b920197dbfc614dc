"""The only package that knows file formats, encodings and coordinate systems."""
