# Writes a data frame as NumPy records. They keep every digit, and are far faster to write than CSV.

write_records <- function(table, path) {
  fields <- lapply(table, as_field)
  types <- vapply(fields, `[[`, "", "type")
  header <- sprintf(
    "{'descr': [%s], 'fortran_order': False, 'shape': (%d,)}\n",
    paste0("('", escape_names(names(table)), "', '", types, "')", collapse = ", "), nrow(table)
  )
  file <- file(path, "wb")
  on.exit(close(file))
  writeBin(c(as.raw(0x93), charToRaw("NUMPY"), as.raw(c(2, 0))), file)
  writeBin(nchar(header), file, size = 4, endian = "little")
  writeBin(charToRaw(header), file)
  writeBin(as.vector(do.call(rbind, unname(lapply(fields, `[[`, "bytes")))), file)
}

# Each of some `names` as the inside of a Python string in ASCII.
escape_names <- function(names) {
  escape <- function(name) {
    codes <- utf8ToInt(name)
    characters <- intToUtf8(codes, multiple = TRUE)
    is_plain <- characters %in% c(letters, LETTERS, 0:9, "_", ".", " ")
    paste(ifelse(is_plain, characters, sprintf("\\U%08x", codes)), collapse = "")
  }
  vapply(as_utf8(names), escape, "")
}

# Text of an unknown encoding is taken for UTF-8 if it is valid so, whatever the locale is.
as_utf8 <- function(text) {
  is_unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  if (!l10n_info()$`UTF-8` && any(is_unmarked)) Encoding(text[is_unmarked]) <- "UTF-8"
  enc2utf8(text)
}

# The numbers or the texts that stand for a `column`. A time stands for its day.
as_plain <- function(column) {
  if (inherits(column, c("Date", "POSIXt"))) {
    days <- unique(column)
    return(format(days, "%Y-%m-%d")[match(as.numeric(column), as.numeric(days))])
  }
  is_number <- is.numeric(column) || is.logical(column) || inherits(column, "difftime")
  # A double cannot hold every integer64.
  if (is_number && !inherits(column, "integer64")) {
    as.double(column)
  } else {
    as_utf8(as.character(column))
  }
}

# NumPy's type for a `column`, and a raw matrix with one column for each of its values.
as_field <- function(column) {
  values <- as_plain(column)
  if (is.double(values)) {
    return(list(type = "<f8", bytes = matrix(writeBin(values, raw(), endian = "little"), 8)))
  }
  values[is.na(values)] <- ""
  sizes <- nchar(values, "bytes")
  width <- max(1L, sizes)
  bytes <- matrix(raw(1), width, length(values))
  places <- sequence(sizes, from = seq.int(1L, by = width, length.out = length(values)))
  bytes[places] <- charToRaw(paste(values, collapse = ""))
  list(type = paste0("|S", width), bytes = bytes)
}
