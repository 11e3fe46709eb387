"""Equations as papers, Word and scripts write them, read into a model file. Nothing is run.

`characters`, `macros`, `latex` and `spelling` bring every notation to the one that `text`
describes. `tables` and `statements` find what it says of each name, `system` and `values` choose
what the model needs, and only that is parsed, by `formulas`. `fractional` and `differentials` read
Caputo's derivative and Ito's equations. `copying` warns of what a PDF's text may have lost.
"""
