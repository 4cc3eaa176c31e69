"""Minimisation and root finding under bounds, on PETSc. Nothing here knows fracture."""
