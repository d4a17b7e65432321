"""Crash tests of real programs, for docs/verdicts.md."""
