"""One script for each statement of Roubíček (2020) that a figure can test."""
