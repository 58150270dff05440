"""Storing results: data types, formats, and replacing older files safely."""
