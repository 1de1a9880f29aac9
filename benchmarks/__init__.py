"""Speed, memory and accuracy studies. Run ``python -m benchmarks``."""
