"""Finds prices and proves bounds. `registry` and `plugins` list the methods, and `pipeline` chains them."""
