# Turns the tables among a function's arguments into files that the command reads.

point_tables <- c("points", "to", "from", "nodes")

# The columns that name points, in each side table.
point_columns <- list(
  history = "point", first_cases = "point", presence = "point", movements = c("source", "target"),
  edges = c("source", "target", "from", "to"), parameters = character()
)

# The arguments that take a value for each point, with the table of those points if that is given.
weights <- c(
  infectivity = "points", susceptibility = "points", background_weight = "points", size = "points",
  by = "points", degrees = "points", where = "points", out_degree = "points",
  source_weight = "from", count = "from", target_weight = "to", to_where = "to", in_degree = "to"
)

is_table <- function(x) is.data.frame(x) || is.matrix(x) || inherits(x, "sfc")

# The column of a `table` that the command finds by this `name` or number, if any.
column_of <- function(table, name) {
  if (!is.data.frame(table) || length(name) != 1) return(NULL)
  at <- c(which(names(table) == name), which(tolower(names(table)) == tolower(name)))
  at <- c(at, which(seq_along(table) == name))
  if (length(at) > 0) table[[at[1]]]
}

# Makes a plain data frame of each table of points among the `arguments`.
with_plain_points <- function(arguments) {
  given <- arguments[intersect(point_tables, names(arguments))]
  given <- given[!vapply(given, is.numeric, NA) | vapply(given, is.matrix, NA)]
  for (name in names(Filter(is_table, given))) {
    arguments[[name]] <- plain_points(given[[name]], name, arguments[["space"]])
  }
  if (length(given) > 0 && all(vapply(given, inherits, NA, c("sf", "sfc")))) {
    # These columns win over any others that are named like coordinates.
    coordinates <- utils::tail(names(arguments[[names(given)[1]]]), 2)
    arguments[["columns"]] <- arguments[["columns"]] %||% coordinates
  }
  for (name in intersect(names(weights), names(arguments))) {
    if (length(arguments[[name]]) > 1) arguments <- with_vector_as_column(arguments, name)
  }
  arguments
}

plain_points <- function(table, name, space) {
  if (inherits(table, c("sf", "sfc"))) return(plain_features(table, name, space))
  if (is.matrix(table) && is.null(colnames(table)) && ncol(table) <= 3) {
    axes <- switch(space %||% "", sphere = c("lon", "lat"), hyperbolic = c("r", "phi"))
    colnames(table) <- c(axes %||% c("x", "y"), "z")[seq_len(ncol(table))]
  }
  as.data.frame(table)
}

# The attributes of some point `features`, and then their two coordinates.
plain_features <- function(features, name, space) {
  geometry <- sf::st_geometry(features)
  if (!inherits(geometry, "sfc_POINT")) {
    abort("`", name, "` must have one point in each row\nhint: use sf::st_centroid() or st_cast()")
  }
  is_on_earth <- !is.na(sf::st_crs(geometry)) && (space %||% "sphere") == "sphere"
  places <- matrix(unlist(geometry, use.names = FALSE), length(geometry), byrow = TRUE)[, 1:2]
  places <- matrix(places, ncol = 2)
  if (is_on_earth && sf::st_crs(geometry) != sf::st_crs(4326)) {
    places <- sf::sf_project(sf::st_crs(geometry), "OGC:CRS84", places, TRUE, FALSE, FALSE)
  }
  colnames(places) <- paste0("geometry_", if (is_on_earth) c("lon", "lat") else c("x", "y"))
  places <- as.data.frame(places)
  if (!is.data.frame(features)) return(places)
  cbind(as.data.frame(sf::st_drop_geometry(features)), places)
}

with_vector_as_column <- function(arguments, name) {
  owner <- if (weights[[name]] %in% names(arguments)) weights[[name]] else "points"
  table <- arguments[[owner]]
  if (!is.data.frame(table) || nrow(table) != length(arguments[[name]])) {
    abort(
      "`", name, "` has ", length(arguments[[name]]), " values, so `", owner,
      "` must be a data frame with as many rows\nhint: or give the name of a column"
    )
  }
  column <- paste0(name, "_values")
  arguments[[owner]][[column]] <- arguments[[name]]
  arguments[[name]] <- column
  arguments
}

# Writes a `table` into a `folder`. The file gets the `name` by which messages should call it.
write_table <- function(table, name, folder) {
  is_flat <- vapply(table, function(x) is.null(dim(x)) && !is.list(x), NA)
  is_flat <- is_flat | vapply(table, inherits, NA, "POSIXlt")
  if (!any(is_flat)) abort("`", name, "` has no column of numbers or text")
  write_records(table[is_flat], file.path(folder, name))
  name
}

# A file that exists is made independent of the working directory. Any other text stays as it is.
lasting_path <- function(path, name) {
  if (!is.character(path) || length(path) != 1) {
    abort("`", name, "` must be a data frame or the path of a file, not ", class(path)[1])
  }
  if (file.exists(path)) normalizePath(path) else path
}

# The data frame for a side table that is `given` as the argument `name`, or else its path.
plain_side_table <- function(given, name) {
  if (inherits(given, "sf")) given <- sf::st_drop_geometry(given)
  if (name == "edges" && is.matrix(given) && ncol(given) == 2) {
    colnames(given) <- point_columns$edges[1:2]
  }
  if (is_table(given)) return(as.data.frame(given))
  if (name == "first_cases" && !is_file(given)) return(data.frame(point = given))
  lasting_path(given, name)
}

is_file <- function(x) is.character(x) && length(x) == 1 && utils::file_test("-f", x)

# Makes those `columns` of a `table` count from 0 that have these names after a `rename`.
with_rows_from_zero <- function(table, columns, rename) {
  renamed <- tolower(trimws(names(table)))
  at <- match(renamed, tolower(names(rename)))
  renamed[!is.na(at)] <- tolower(unlist(rename))[at[!is.na(at)]]
  for (column in which(renamed %in% columns)) {
    values <- as_plain(table[[column]])
    rows <- suppressWarnings(as.numeric(values))
    # Text that is no number stays, for the command to report.
    table[[column]] <- if (is.double(values)) rows - 1 else ifelse(is.na(rows), values, rows - 1)
  }
  table
}

# Writes the side table or the list of them that is the argument `name`, and returns the paths.
write_side_tables <- function(arguments, name, folder, have_ids) {
  given <- arguments[[name]]
  is_several <- name %in% c("history", "movements") && !is_table(given)
  tables <- lapply(if (is_several) as.list(given) else list(given), plain_side_table, name)
  labels <- if (length(tables) > 1) paste0(name, "-", seq_along(tables)) else name
  columns <- if (!have_ids) point_columns[[name]]
  write <- function(table, label) {
    if (is.data.frame(table)) {
      return(write_table(with_rows_from_zero(table, columns, arguments[["rename"]]), label, folder))
    }
    if (length(columns) > 0) inform("`", name, "` is a file, so rows count from 0 in it")
    table
  }
  unlist(Map(write, tables, labels), use.names = FALSE)
}

write_outline <- function(outline, folder) {
  if (!inherits(outline, c("sf", "sfc"))) return(lasting_path(outline, "outline"))
  sf::st_write(sf::st_geometry(outline), file.path(folder, "outline.gpkg"), quiet = TRUE)
  "outline.gpkg"
}

# Replaces each table among the `arguments` by the path of a file, from `folder`.
with_files <- function(arguments, folder, have_ids) {
  as_file <- function(given, name) {
    if (name %in% names(point_columns)) return(write_side_tables(arguments, name, folder, have_ids))
    if (name %in% point_tables && is.data.frame(given)) return(write_table(given, name, folder))
    is_path <- name %in% c(point_tables, "policy") && is.character(given)
    if (is_path) return(lasting_path(given, name))
    switch(name,
      outline = write_outline(given, folder),
      plot = file.path(normalizePath(dirname(given), "/", FALSE), basename(given)),
      given
    )
  }
  Map(as_file, arguments, names(arguments))
}
