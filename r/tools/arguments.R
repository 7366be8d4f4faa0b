# The help of each argument comes from that of its flag, so it is written only once.
# roxygen2::roxygenize() in the package's folder runs this file, and needs nearish on the PATH.

# What R does differently from the command.
own_help <- c(
  points = paste(
    "A data frame, a matrix, an `sf` object, the path of a table or a raster, or one of",
    "`\"germany\"`, `\"france\"`, `\"usa\"` and `\"uniform\"`"
  ),
  fit = "The result of a fit, or the path of its folder. Any argument that is given wins over it",
  estimate = "The prior of each parameter, as in `list(height = \"loguniform(1e-4, 1)\")`",
  parameter = "The value of each other name in a formula, as in `list(scale = 2)`",
  rename = "Other names for the columns of side tables, as in `list(old = \"new\")`",
  history = paste(
    "What has been observed: a table or a list of them. It has the column `point`, and any of",
    "`infected`, `onset`, `recovered`, `reported`, `culled` and `vaccinated`"
  ),
  movements = paste(
    "Shipments: a table or a list of them. It has `source`, `target`, and either `step` for one",
    "shipment or `rate` for a Poisson number in each step"
  ),
  policy = paste(
    "A list of policies by name, or the path of a policy file. A policy is a list such as",
    "`list(detection = 4, cull = list(radius = \"2km\"))`"
  ),
  first_cases = "The rows or ids of the first cases, or a table with `point` and perhaps `step`",
  edges = "A table with `source` and `target`, a matrix of two columns, or the path of a graph",
  at = "The coordinates of one query, or a matrix with a row for each",
  from = "A table with a query in each row",
  outline = "Polygons or lines to draw on the maps: an `sf` object, or the path of a file",
  by = "A column by whose values the cases are counted",
  cases = "Add the table `cases`, with the step and the source of each",
  events = "Add the table `events`, with the times of each point in each run",
  risk = "Add the table `risk`, with the share of the runs in which each point is infected",
  local_r = "Add the table `local_r`, with the local reproduction number of each point",
  no_pictures = "Make no report, which is faster",
  to = "A second set of points, to which the edges lead",
  id_column = "The column that names the points. Otherwise they are numbered by row from 1",
  part = "`c(i, n)` draws share i of n disjoint shares of the edges. All need the same seed",
  seed = "Fixes every draw. By default it is drawn from R's generator",
  quiet = "Show no notes and no progress",
  n = "Short for `nodes`",
  k = "Short for `degree`"
)
help_of_graphs <- c(repeats = "Draw so many graphs with one set-up, numbered in the column `graph`")

# The help of each flag of a `command`, by the name of its argument.
flag_help <- function(command) {
  lines <- processx::run("nearish", c(strsplit(command, " ")[[1]], "--help"))$stdout
  lines <- strsplit(sub("\nExample.*", "", lines), "\n")[[1]]
  is_flag <- grepl("^  (-., |    )--|^  [[<]", lines)
  is_text <- grepl("^ {10}\\S", lines)
  names <- tolower(sub("^ *(-., )?(--|[[<])([A-Za-z0-9-]+).*", "\\3", lines[is_flag]))
  texts <- split(trimws(lines[is_text]), factor(cumsum(is_flag)[is_text], seq_along(names)))
  stats::setNames(vapply(texts, paste, "", collapse = " "), nearish:::argument_of(names))
}

# The roxygen lines for the arguments of a function `fun`, which runs this `command`.
function(fun, command) {
  texts <- vapply(flag_help(command), nearish:::with_arguments, "")
  texts <- gsub("([][*])", "\\\\\\1", sub(" \\[default: (.*)\\]$", ". Default: \\1", texts))
  texts <- sub("\\. (It|The flag) may be repeated", ". It may have several values", texts)
  own <- c(if (startsWith(command, "graph")) help_of_graphs, own_help)
  arguments <- names(formals(fun))
  paste0("@param ", arguments, " ", c(own, texts)[arguments], ".")
}
