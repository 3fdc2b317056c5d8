"""Job files, benchmarks and reproductions of the papers. Run a script with `python -m`."""
