# Reads the command's tables, with R's row numbers and the user's ids.

# The columns that count from 0 in the command, whatever the points are called.
counters <- c("run", "draw", "chain", "graph")
# The columns that name points.
namers <- c("point", "source", "target", "query", "node")
words <- c("policy", "measure", "parameter", "route")
counts <- c("step", "susceptible", "exposed", "new_cases", "steps", "peak")

# Reads the CSV file at a `path` that a `job` has written.
read_table <- function(path, job) {
  file <- file(path, "rb")
  on.exit(close(file))
  fields <- function(what, ...) {
    scan(
      file, what, sep = ",", quote = "\"", na.strings = character(), encoding = "UTF-8",
      quiet = TRUE, ...
    )
  }
  names <- unescape(fields("", nlines = 1))
  ids <- lapply(names, ids_in, job)
  is_whole <- names %in% c(counters, counts, namers) & vapply(ids, is.null, NA)
  columns <- fields(lapply(is_whole, function(is_so) if (is_so) 0 else ""), multi.line = FALSE)
  list2DF(stats::setNames(Map(as_column, columns, names, ids), names))
}

# The values that the column `name` was given as, if it has ids or groups. They are empty text if
# they came from a file.
ids_in <- function(name, job) {
  arguments <- job$arguments
  if (name == "group") return(column_of(job$points, arguments[["by"]]) %||% character())
  names_points <- name %in% c(namers, "id") && (name != "query" || !is.null(arguments[["sample"]]))
  if (!names_points || is.null(job$id_column)) return(NULL)
  table <- if (name == "target") arguments[["to"]] %||% job$points else job$points
  column_of(table, job$id_column) %||% character()
}

as_column <- function(values, name, ids) {
  if (!is.null(ids)) return(as_ids(unescape(values), ids))
  if (is.double(values)) return(compact(values + name %in% c(counters, namers)))
  if (name == "date") return(as.Date(unique(values), "%Y-%m-%d")[match(values, unique(values))])
  if (name %in% c(words, "id")) return(as_ids(unescape(values), character()))
  parse_numbers(values)
}

# Drops the apostrophe that keeps a spreadsheet from taking a text for a formula.
unescape <- function(texts) {
  at <- which(startsWith(texts, "'"))
  texts[at] <- sub("^'([=+@\t\r-])", "\\1", texts[at])
  texts
}

# The elements of `ids` that some `texts` stand for.
as_ids <- function(texts, ids) {
  texts[!nzchar(texts)] <- NA
  if (length(ids) == 0) return(texts)
  keys <- as_plain(ids)
  if (is.double(keys)) return(ids[match(parse_numbers(texts), keys)])
  if (identical(texts, keys)) return(ids)
  at <- match(texts, keys)
  # The command ignores spaces around a name.
  if (anyNA(at[!is.na(texts)])) at <- match(trimws(texts), trimws(keys))
  ids[at]
}

# Whole `numbers` as integers, if they fit.
compact <- function(numbers) {
  if (all(numbers <= .Machine$integer.max, na.rm = TRUE)) as.integer(numbers) else numbers
}

# R's own parser can miss the last bit of a number, so jsonlite's reads those that it might.
parse_numbers <- function(texts) {
  numbers <- suppressWarnings(as.numeric(texts))
  at <- which(is.finite(numbers) & (numbers != round(numbers) | abs(numbers) > 2^53))
  exact <- jsonlite::parse_json(paste0("[", paste(texts[at], collapse = ","), "]"))
  numbers[at] <- as.double(unlist(exact))
  numbers
}
