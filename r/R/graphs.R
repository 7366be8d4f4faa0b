#' Draw a graph on given points
#'
#' Links each pair of points independently, with the kernel's probability at their distance.
#'
#' @eval source("tools/arguments.R", local = TRUE)$value(spatial_graph, "graph spatial")
#' @return A list with the data frame `edges`, and whether they are `directed`. The data frame
#'   `nodes` has each `node` with its columns. It is missing if the points came from a file, or if
#'   there are two sets. `with(graph, igraph::graph_from_data_frame(edges, directed, nodes))` gives
#'   the graph to that package.
#' @seealso [nearish-package] for what all functions share.
#' @examples
#' cells <- data.frame(x = runif(500, 0, 1000), y = runif(500, 0, 1000), type = c("E", "I"))
#' wiring <- spatial_graph(
#'   cells, "gaussian(100)", where = "type == 'E'", in_degree = 5, distances = TRUE
#' )
#' head(wiring$edges)
#' @export
spatial_graph <- function(
  points = NULL, kernel = NULL, fit = NULL, to = NULL, directed = FALSE, degree = k,
  degrees = NULL, in_degree = NULL, out_degree = NULL, replace = FALSE, relative = FALSE,
  at_most = FALSE, where = NULL, to_where = NULL, source_weight = NULL, target_weight = NULL,
  hazard = FALSE, odds = FALSE, parameter = NULL, repeats = NULL, distances = FALSE, plot = NULL,
  part = NULL, space = NULL, period = NULL, scale = NULL, crs = NULL, bbox = NULL, total = NULL,
  fraction = NULL, box = NULL, columns = NULL, id_column = NULL, count_column = NULL,
  cell_size = NULL, skip_incomplete = FALSE, layer = NULL, decimal = NULL, encoding = NULL,
  density = FALSE, band = NULL, nodata = NULL, method = NULL, seed = NULL, threads = NULL,
  quiet = FALSE, k = NULL
) {
  arguments <- given_arguments()
  run_generator("spatial", arguments)
}

#' Draw a random hyperbolic graph
#'
#' Its degrees follow a power law, and its clustering falls as the temperature rises.
#'
#' @eval source("tools/arguments.R", local = TRUE)$value(hyperbolic_graph, "graph hyperbolic")
#' @return A list with the data frames `edges` and `nodes`, as for [spatial_graph()]. The nodes have
#'   their coordinates. There are none with `repeats` or `part`.
#' @examples
#' graph <- hyperbolic_graph(10000, degree = 10, gamma = 2.5, temperature = 0.5)
#' plot(graph)
#' @export
hyperbolic_graph <- function(
  nodes = n, degree = k, gamma = NULL, temperature = NULL, radius = NULL, shuffle = FALSE,
  repeats = NULL, distances = FALSE, plot = NULL, part = NULL, method = NULL, seed = NULL,
  threads = NULL, quiet = FALSE, n = NULL, k = NULL
) {
  arguments <- given_arguments()
  run_generator("hyperbolic", arguments)
}

#' Draw a geometric inhomogeneous random graph
#'
#' Its nodes lie on a torus of 1 to 5 dimensions, and their weights follow a power law.
#'
#' @eval source("tools/arguments.R", local = TRUE)$value(girg_graph, "graph girg")
#' @inherit hyperbolic_graph return
#' @examples
#' girg_graph(1000, degree = 10, gamma = 2.5, alpha = 2)
#' @export
girg_graph <- function(
  nodes = n, degree = k, gamma = NULL, alpha = NULL, dimensions = NULL, repeats = NULL,
  distances = FALSE, plot = NULL, part = NULL, seed = NULL, threads = NULL, quiet = FALSE,
  n = NULL, k = NULL
) {
  arguments <- given_arguments()
  run_generator("girg", arguments)
}

#' Draw a graph of the S1 model
#'
#' Links nodes by their hidden degrees, and by their places on a circle or a sphere.
#'
#' @eval source("tools/arguments.R", local = TRUE)$value(s1_graph, "graph s1")
#' @inherit hyperbolic_graph return
#' @examples
#' s1_graph(data.frame(kappa = 2 / sqrt(runif(1000))), beta = 2.5)
#' @export
s1_graph <- function(
  nodes, beta = NULL, mu = NULL, degree = k, repeats = NULL, distances = FALSE, plot = NULL,
  part = NULL, columns = NULL, id_column = NULL, layer = NULL, decimal = NULL, encoding = NULL,
  seed = NULL, threads = NULL, quiet = FALSE, k = NULL
) {
  arguments <- given_arguments()
  run_generator("s1", arguments)
}

run_generator <- function(model, arguments) {
  outputs <- list(output = "edges.csv", stats = "stats.json")
  if (model != "spatial" && !any(c("repeats", "part") %in% names(arguments))) {
    outputs$coordinates <- "nodes.csv"
  }
  run_job(c("graph", model), arguments, outputs, read_graph)
}

read_graph <- function(job) {
  edges <- read_table(file.path(job$folder, "edges.csv"), job)
  statistics <- jsonlite::read_json(file.path(job$folder, "stats.json"))
  # igraph takes the first two columns for the ends.
  edges <- edges[order(names(edges) == "graph")]
  graph <- list(edges = edges, nodes = read_nodes(job), directed = isTRUE(statistics$directed))
  structure(graph, class = c("nearish_graph", "nearish_result"), summary = job$summary)
}

read_nodes <- function(job) {
  path <- file.path(job$folder, "nodes.csv")
  nodes <- if (file.exists(path)) read_table(path, job) else job$points
  if (!is.data.frame(nodes) || !is.null(job$arguments[["to"]])) return(NULL)
  ids <- if (is.null(job$id_column)) seq_len(nrow(nodes)) else column_of(job$points, job$id_column)
  if (!is.null(ids)) cbind(data.frame(node = ids), nodes[names(nodes) != "node"])
}
