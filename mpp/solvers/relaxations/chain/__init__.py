"""The Lagrangian bound, whose terms depend on one price or on two neighbouring rungs."""
