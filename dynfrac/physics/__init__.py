"""Energies, loads and supports as UFL. Nothing here knows a scheme, a solver or a file."""
