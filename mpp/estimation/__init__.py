"""Part-worths from choices, by hierarchical Bayes multinomial logit. Nothing here knows a solver."""
