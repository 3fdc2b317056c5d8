"""Other state-preparation tools beside tnprep: `python -m pipelines.benchmarks.peers`."""
