"""Assembling forms on several cells at once, in vector instructions."""
