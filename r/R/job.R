# One call of the command: its inputs, its run, and the reading of its results.

# Runs the subcommand `words` on a function's `arguments` in a temporary folder.
#
# `outputs` are the options that say what to write there. `read` is given a list with the `folder`,
# the `arguments`, the data frame of the `points` if there is one, and their `id_column`.
run_job <- function(words, arguments, outputs, read) {
  folder <- tempfile("nearish")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  quiet <- isTRUE(arguments[["quiet"]])
  arguments[["quiet"]] <- NULL
  arguments[["seed"]] <- arguments[["seed"]] %||% sample.int(.Machine$integer.max, 1)

  arguments <- with_plain_points(arguments)
  fit <- restore_fit(arguments[["fit"]], folder)
  arguments[["fit"]] <- fit$path
  job <- list(
    folder = folder, arguments = arguments,
    points = arguments[["points"]] %||% arguments[["nodes"]] %||% fit$points,
    id_column = arguments[["id_column"]] %||% fit$id_column
  )
  if (is.character(job$points) && any(grepl("\\.inf_coord(\\.gz)?$", job$points))) {
    # The nodes that Mercator has inferred keep their names.
    job$id_column <- "vertex"
  }
  have_ids <- !is.null(job$id_column)
  options <- as_options(c(with_files(arguments, folder, have_ids), outputs))
  restate <- function(text) with_arguments(with_rows_from_one(text, have_ids))
  job$summary <- run_command(words, options, folder, restate, quiet)
  result <- read(job)
  if (is.data.frame(result)) result else structure(result, seed = arguments[["seed"]])
}

# Puts the files of a `fit` into a `folder`. Returns its `path`, its `points` and its `id_column`.
restore_fit <- function(fit, folder) {
  if (is.null(fit)) return(list())
  if (is.character(fit)) {
    record <- file.path(fit, "run.json")
    options <- if (file.exists(record)) jsonlite::read_json(record)$call$options
    return(list(path = lasting_path(fit, "fit"), id_column = options[["id_column"]]))
  }
  if (!inherits(fit, "nearish_fit")) {
    abort("`fit` must be the result of a fit, or the path of its folder")
  }
  files <- attr(fit, "files")
  dir.create(file.path(folder, "fit", "result"), recursive = TRUE)
  Map(writeBin, files, file.path(folder, "fit", names(files)))
  list(path = "fit/result", points = attr(fit, "points"), id_column = attr(fit, "id_column"))
}

read_bytes <- function(path) readBin(path, "raw", file.size(path))

# The tables and the report in the folder that a `job` has written, as a list of this `class`.
read_folder <- function(job, class, call) {
  folder <- file.path(job$folder, "result")
  # The hidden events are only for forecasts.
  files <- setdiff(list.files(folder, "\\.csv$"), "hidden.csv")
  tables <- lapply(file.path(folder, files), read_table, job)
  structure(
    stats::setNames(tables, sub("\\.csv$", "", files)),
    class = c(class, "nearish_result"),
    summary = without_paths(job$summary),
    record = jsonlite::read_json(file.path(folder, "run.json")),
    report = read_report(file.path(folder, "report.html"), call, job$arguments[["seed"]])
  )
}

# A `summary` without its closing sentence, which says where files have been written.
without_paths <- function(summary) {
  sub("(?m)(?<=\\.) [^.\n]* result(/.*|\\.?)$", "", summary, perl = TRUE)
}

# The report at a `path`, if any. It shows the `call` in place of the command that was run.
read_report <- function(path, call, seed) {
  if (!file.exists(path)) return(NULL)
  page <- rawToChar(read_bytes(path))
  Encoding(page) <- "UTF-8"
  call$seed <- if (is.numeric(seed)) as.double(seed) else seed
  # do.call() puts whole tables and functions into a call.
  if (is.function(call[[1]])) call[[1]] <- as.name("nearish")
  for (name in names(call)[vapply(call, function(x) utils::object.size(x) > 1e4, NA)]) {
    call[[name]] <- as.name(name)
  }
  text <- paste(deparse(call, 80), collapse = "\n")
  text <- gsub("<", "&lt;", gsub("&", "&amp;", text, fixed = TRUE), fixed = TRUE)
  command <- regexpr("(?s)(?<=<pre>).*?(?=</pre>\n<footer>)", page, perl = TRUE)
  regmatches(page, command) <- text
  page
}
