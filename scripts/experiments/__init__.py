"""The experiments behind docs/results.md. scripts/reproduce runs them."""
