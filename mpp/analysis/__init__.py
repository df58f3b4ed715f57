"""What to make of an optimum: changes, sensitivity, validation and batches."""
