"""From the parsed rows of a table, or from a document, to consumers with their budgets."""
