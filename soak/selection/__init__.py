"""Lines chosen among many products or designs, in markets so small that every line can be listed."""
