"""The claims of a portfolio of buildings: one engine, and what each model feeds it."""
