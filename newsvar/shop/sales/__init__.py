"""Dated sales by product. Knows no file format."""
