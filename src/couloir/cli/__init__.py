"""The commands. They do no arithmetic, and import the numerical stack only when one runs."""
