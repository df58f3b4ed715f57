"""Bytes to table to Market."""
