"""The benchmarks of the field, and the page that reports them."""
