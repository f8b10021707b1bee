"""Reports: one self-contained HTML page beside CSV tables."""
