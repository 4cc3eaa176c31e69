"""What is made of a model or a run: diagnostics, crack tips, probes and plots."""
