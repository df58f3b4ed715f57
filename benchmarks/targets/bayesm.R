# bayesm's hierarchical logit on a long table of choices, with each person's last two tasks held out.
# Usage: Rscript bayesm.R FILE [COLUMN=DIVISOR ...]. The last line is the sampler's seconds and the held-out
# log-likelihood. Its prior assumes attributes of about unit size, hence the divisors.
arguments <- commandArgs(TRUE)
rows <- read.csv(arguments[1])
for (pair in strsplit(arguments[-1], "=")) rows[[pair[1]]] <- rows[[pair[1]]] / as.numeric(pair[2])
features <- as.matrix(rows[setdiff(names(rows), c("respondent", "task", "alternative", "brand", "weight", "chosen"))])
for (brand in setdiff(unique(rows$brand), "none")) features <- cbind(features, rows$brand == brand)
size <- max(rows$alternative)
is_held <- rows$task > ave(rows$task, rows$respondent, FUN = max) - 2
tasks <- function(kept) lapply(split(which(kept), rows$respondent[kept]), function(own) {
  list(y = rows$alternative[own][rows$chosen[own] == 1], X = features[own, ])
})

set.seed(1)
seconds <- system.time(fit <- bayesm::rhierMnlRwMixture(
  Data = list(p = size, lgtdata = tasks(!is_held)), Prior = list(ncomp = 1), Mcmc = list(R = 20000, keep = 20, nprint = 0)
))[["elapsed"]]

held <- tasks(is_held)
scores <- unlist(lapply(seq_along(held), function(person) {
  odds <- array(exp(held[[person]]$X %*% fit$betadraw[person, , 501:1000]), c(size, 2, 500))
  chances <- apply(sweep(odds, c(2, 3), colSums(odds), "/"), c(1, 2), mean)
  log(chances[cbind(held[[person]]$y, 1:2)])
}))
cat("\n", seconds, sum(scores), "\n")
