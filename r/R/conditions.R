# R's conditions, and the command's messages in R's terms.

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

abort <- function(...) stop(errorCondition(paste0(...), class = "nearish_error"))

warn <- function(...) warning(warningCondition(paste0(...), class = "nearish_warning"))

inform <- function(...) {
  note <- simpleMessage(paste0("Note: ", ..., "\n"))
  class(note) <- c("nearish_note", class(note))
  message(note)
}

# Replaces each match of a `pattern` in one `text` by what the function `change` makes of it.
replace_matches <- function(text, pattern, change) {
  found <- gregexpr(pattern, text, perl = TRUE)
  regmatches(text, found) <- lapply(regmatches(text, found), vapply, change, "")
  text
}

# The argument that stands for each of some long `flags`. `repeat` is a reserved word.
argument_of <- function(flags) sub("^repeat$", "repeats", gsub("-", "_", sub("^--", "", flags)))

# Names arguments where a `text` names flags.
with_arguments <- function(text) {
  # Files are named after their arguments, so only their folders must go.
  text <- gsub("^options\\.json(, line \\d+)?: |\\bfit/result/(\\.+/)+", "", text)
  text <- gsub("(?<![\\w-])-k\\b", "--degree", text, perl = TRUE)
  text <- gsub("(?<![\\w-])-n\\b", "--nodes", text, perl = TRUE)
  text <- gsub("(--[a-z0-9-]+) <[^ >]+>", "\\1", text)
  text <- gsub("<(POINTS|NODES)>", "--\\L\\1", text, perl = TRUE)
  replace_matches(text, "(?<![\\w-])--[a-z][a-z0-9-]*", function(flag) {
    paste0("`", argument_of(flag), "`")
  })
}

# Counts the rows in a `text` from 1. A number in quotes is a row too, unless the points `have_ids`.
with_rows_from_one <- function(text, have_ids) {
  number <- if (have_ids) "\\d+" else "\"?-?\\d+\"?"
  patterns <- c(
    "\\b(row|feature) \\d+ \\(from 0\\)",
    paste0("\\b(point|node|source|target|query) ", number, "(?![.,]?\\d)"),
    paste0("\\b(points|nodes|such as) ", number, " and ", number),
    paste0("\\brow ", number, " is not among")
  )
  add_one <- function(digits) format(as.numeric(digits) + 1, scientific = FALSE)
  text <- replace_matches(text, paste(patterns, collapse = "|"), function(phrase) {
    replace_matches(gsub("\"| \\(from 0\\)", "", phrase), "-?\\d+", add_one)
  })
  gsub("\\b(numbered|numbers|count) from 0\\b", "\\1 from 1", text)
}
