"""Satellite products as they are downloaded, each read into a list of bands."""
