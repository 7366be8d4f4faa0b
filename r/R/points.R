#' Draw the neighbors of some points
#'
#' A query returns each point independently, with the kernel's probability at their distance. One of
#' `at`, `from` and `sample` says where the queries are.
#'
#' @eval source("tools/arguments.R", local = TRUE)$value(query, "query")
#' @return A data frame with `query`, `draw`, `point` and perhaps `distance`, or else with `query`
#'   and `expected`.
#' @seealso [nearish-package] for what all functions share.
#' @examples
#' query("france", "exp(-d/2)", at = c(2.35, 48.86), total = 10000, distances = TRUE)
#' @export
query <- function(
  points, kernel, at = NULL, from = NULL, sample = NULL, repeats = NULL, count = NULL,
  replace = FALSE, relative = FALSE, at_most = FALSE, exclude_self = FALSE, distances = FALSE,
  expected = FALSE, tolerance = NULL, source_weight = NULL, target_weight = NULL, hazard = FALSE,
  odds = FALSE, parameter = NULL, space = NULL, period = NULL, scale = NULL, crs = NULL,
  bbox = NULL, total = NULL, fraction = NULL, box = NULL, columns = NULL, id_column = NULL,
  count_column = NULL, cell_size = NULL, skip_incomplete = FALSE, layer = NULL, decimal = NULL,
  encoding = NULL, density = FALSE, band = NULL, nodata = NULL, method = NULL, seed = NULL,
  threads = NULL, quiet = FALSE
) {
  arguments <- given_arguments()
  run_job("query", arguments, list(output = "result.csv"), read_result)
}

#' Make points of a raster or a built-in population
#'
#' @eval source("tools/arguments.R", local = TRUE)$value(people, "people")
#' @return A data frame with the coordinates of each point, and any `id`.
#' @seealso [nearish-package] for what all functions share.
#' @examples
#' plot(people("germany", total = 5000), pch = ".", asp = 1.6)
#' @export
people <- function(
  points, space = NULL, period = NULL, scale = NULL, crs = NULL, bbox = NULL, total = NULL,
  fraction = NULL, box = NULL, columns = NULL, id_column = NULL, count_column = NULL,
  cell_size = NULL, skip_incomplete = FALSE, layer = NULL, decimal = NULL, encoding = NULL,
  density = FALSE, band = NULL, nodata = NULL, seed = NULL, threads = NULL, quiet = FALSE
) {
  arguments <- given_arguments()
  run_job("people", arguments, list(output = "result.csv"), read_result)
}

read_result <- function(job) read_table(file.path(job$folder, "result.csv"), job)
