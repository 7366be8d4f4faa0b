# Finds the command, and runs it.

# The commands whose version has been checked, with the time at which their file had last changed.
checked <- new.env(parent = emptyenv())

#' Find the nearish command
#'
#' The command is taken from the option `nearish.command`, or else from the environment variable
#' `NEARISH_COMMAND`, or else from the `PATH`. It must have the version of this package.
#'
#' @return The path of the command. If there is none, the error says how to install it.
#' @examples
#' nearish_command()
#' @export
nearish_command <- function() {
  wanted <- format(utils::packageVersion("nearish"))
  name <- getOption("nearish.command", Sys.getenv("NEARISH_COMMAND"))
  name <- if (nzchar(name)) path.expand(name) else "nearish"
  path <- if (name == basename(name)) unname(Sys.which(name)) else name
  advice <- paste0(
    "\nhint: in a checkout of nearish ", wanted, ", run `cargo install --locked --path ",
    "crates/nearish-cli` or `pip install .`. If the command is not on the PATH then, ",
    "set options(nearish.command = \"/path/to/nearish\")"
  )
  if (!utils::file_test("-f", path) || !utils::file_test("-x", path)) {
    abort("the command ", name, " was not found", advice)
  }
  path <- normalizePath(path)
  if (!identical(checked[[path]], file.mtime(path))) {
    found <- trimws(processx::run(path, "--version", error_on_status = FALSE)$stdout)
    if (found != paste("nearish", wanted)) {
      abort("this package needs nearish ", wanted, ", but ", path, " is \"", found, "\"", advice)
    }
    checked[[path]] <- file.mtime(path)
  }
  path
}

# Runs the subcommand `words` with `options` in a `folder`, and returns its closing summary.
#
# `restate` turns the text of a message into R's terms.
run_command <- function(words, options, folder, restate, quiet) {
  json <- jsonlite::toJSON(options, auto_unbox = TRUE, json_verbatim = TRUE, null = "null")
  writeLines(enc2utf8(json), file.path(folder, "options.json"), useBytes = TRUE)
  process <- processx::process$new(
    nearish_command(), c(words, "--config", "options.json"),
    stderr = "|", wd = folder, env = c("current", NEARISH_MESSAGES = "json"), encoding = "UTF-8"
  )
  progress <- progress_line(quiet)
  # This also ends the command after an interrupt, or when a handler leaves at a warning.
  on.exit({
    process$kill()
    progress("")
  })
  kept <- list()
  while (process$is_incomplete_error()) {
    process$poll_io(200)
    for (line in lapply(process$read_error_lines(), parse_message)) {
      progress(if (line$kind == "progress") line$text else "")
      if (line$kind == "warning") warn(restate(line$text))
      if (line$kind == "note" && !quiet) inform(restate(line$text))
      kept[[line$kind]] <- c(kept[[line$kind]], line$text)
    }
  }
  process$wait()
  status <- process$get_exit_status()
  if (status != 0) {
    reason <- kept$error %||% paste("the command ended with the status", status)
    abort(restate(paste(reason, collapse = "\n")))
  }
  restate(paste(kept$summary, collapse = "\n"))
}

# A line of the command's standard error, as a list with its kind and its text.
parse_message <- function(line) {
  if (startsWith(line, "{")) jsonlite::parse_json(line) else list(kind = "error", text = line)
}

# Returns a function that replaces the line of progress by a text.
progress_line <- function(quiet) {
  is_shown <- !quiet && getOption("nearish.progress", interactive() || isatty(stderr()))
  shown <- ""
  function(text) {
    if (is_shown && text != shown) {
      message("\r", strrep(" ", nchar(shown)), "\r", text, appendLF = FALSE)
      shown <<- text
    }
  }
}
