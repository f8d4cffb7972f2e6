"""Stage 5: turn plans into one file. docs/format.md describes the result."""
