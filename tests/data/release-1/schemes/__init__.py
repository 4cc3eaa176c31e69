"""The time schemes that come with dynfrac, one to a file."""
