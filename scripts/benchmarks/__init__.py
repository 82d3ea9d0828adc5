"""What `scripts/benchmark` measures. Each module is one part, and prints Markdown tables."""
