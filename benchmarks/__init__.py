"""Measurements against published optima and other tools. Run each as `python -m benchmarks.NAME`."""
