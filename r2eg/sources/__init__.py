"""Readers of databases and files. They never write to what they read."""
