# Random graphs in graphicalMCP. Run: Rscript graphs.R > graphs.tsv
# With the folder of its source as an argument, the package need not be installed.
# A line has the weights, the shares by row, and the p-values; then the adjusted p-values, the
# decisions at 0.025, and each weight once a random set, given by 0 and 1, has been removed.
folder <- commandArgs(trailingOnly = TRUE)
if (length(folder)) {
  for (file in list.files(file.path(folder, "R"), full.names = TRUE)) source(file)
} else {
  library(graphicalMCP)
}
set.seed(16)

# With zeros and very small shares. Whole numbers over their sum keep the lines short and exact.
parts <- function(count) {
  found <- sample(c(0, 0, 1, 2000, 5000, 10000), count, replace = TRUE)
  found[sample(count, 1)] <- 10000
  c(found, sample(c(0, 0, 0, 2500), 1))
}
shares_of <- function(x) head(x, -1) / sum(x)
listed <- function(x) paste(x, collapse = " ")

for (case in 1:200) {
  count <- sample(2:6, 1)
  first <- parts(count)
  rows <- lapply(1:count, function(i) append(parts(count - 1), 0, after = i - 1))
  graph <- graph_create(shares_of(first), t(sapply(rows, shares_of)))
  p <- signif(10^runif(count, -4, -1), 3)
  result <- graph_test_shortcut(graph, p, alpha = 0.025)$outputs
  removed <- sample(c(TRUE, FALSE, runif(count - 2) < 0.5))
  left <- graph_update(graph, removed)$updated_graph$hypotheses
  fields <- list(first, unlist(rows), p, signif(result$adjusted_p, 10), +result$rejected, +removed, signif(left, 10))
  writeLines(paste(sapply(fields, listed), collapse = "\t"))
}
