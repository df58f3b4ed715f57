"""A study in the form that the kernels for logit and first choice take."""
