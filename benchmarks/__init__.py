"""Timings against a peer and a baseline, and how they scale."""
