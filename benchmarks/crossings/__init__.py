"""Small models that join all pairs of features, each run in ways that must give the same answer."""
