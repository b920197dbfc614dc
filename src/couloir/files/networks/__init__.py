"""Bayesian networks from BIF, Hugin, GeNIe and Couloir's own files.

pyAgrum reads BIF. Version 3.3 refuses the decision and utility nodes of a Hugin file. Of a GeNIe file it drops them
without a word, and takes the first parent of a table to change fastest, where GeNIe has the last. So those two formats
are read here.
"""
