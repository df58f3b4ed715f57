"""Measures mpp against its targets and two baselines: python -m benchmarks --help."""
