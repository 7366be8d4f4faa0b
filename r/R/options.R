# Turns a function's arguments into the options of a configuration file.

# These take a name with each value.
assignments <- c("estimate", "parameter", "rename")

# The arguments of the calling function, apart from those that are NULL or FALSE.
given_arguments <- function() {
  frame <- parent.frame()
  names <- setdiff(names(formals(sys.function(sys.parent()))), c("n", "k"))
  arguments <- mget(names, frame)
  for (name in names[vapply(arguments, is.name, NA)]) abort("`", name, "` must be given")
  arguments <- Filter(function(value) !is.null(value) && !isFALSE(value), arguments)
  for (name in intersect(assignments, names(arguments))) {
    keys <- names(arguments[[name]])
    if (length(arguments[[name]]) > 0 && (is.null(keys) || !all(nzchar(keys)))) {
      abort("each value of `", name, "` needs a name, as in list(name = value)")
    }
  }
  arguments
}

as_options <- function(arguments) {
  for (name in intersect(assignments, names(arguments))) {
    arguments[[name]] <- as.list(arguments[[name]])
  }
  if (is_table(arguments[["at"]])) {
    places <- unname(as.matrix(plain_points(arguments[["at"]], "at", arguments[["space"]])))
    arguments[["at"]] <- lapply(seq_len(nrow(places)), function(row) as.list(places[row, ]))
  }
  if (is.numeric(arguments[["part"]])) {
    arguments[["part"]] <- part_from_zero(arguments[["part"]])
  }
  options <- Map(as_json_value, arguments, names(arguments))
  names(options)[names(options) == "repeats"] <- "repeat"
  options
}

part_from_zero <- function(part) {
  if (length(part) != 2 || anyNA(part) || part[1] < 1 || part[1] > part[2]) {
    abort("`part` must be c(i, n), with i from 1 to n")
  }
  paste(format(part - c(1, 0), scientific = FALSE, trim = TRUE), collapse = "/")
}

# A `value` of the argument `name`, in the types that JSON has.
as_json_value <- function(value, name) {
  if (inherits(value, "POSIXlt")) value <- as.Date(value)
  if (is.list(value)) return(as_json_list(value, name))
  if (!is.atomic(value)) abort("`", name, "` cannot be a ", class(value)[1])
  if (length(value) == 0 || anyNA(value)) abort("`", name, "` must not be empty or NA")
  plain <- if (is.logical(value)) unname(value) else as_plain(value)
  items <- lapply(plain, function(item) if (is.double(item)) as_json_number(item) else item)
  if (length(items) == 1) items[[1]] else items
}

as_json_list <- function(values, name) {
  items <- lapply(Filter(Negate(is.null), values), as_json_value, name)
  # An empty list is an empty table, as in `cull = list()`.
  if (length(items) == 0) stats::setNames(list(), character()) else items
}

# jsonlite would keep only 15 digits.
as_json_number <- function(number) {
  if (is.finite(number)) structure(sprintf("%.17g", number), class = "json") else tolower(number)
}
