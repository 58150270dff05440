"""Opening files: their bands, their NoData, and reading them from many threads."""
