"""The measurements of docs/frugal.md that the project's own programs can give."""
