"""The search on budgets, which shifts blocks of prices along their whole revenue curves."""
