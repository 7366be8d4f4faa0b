#' Outbreaks and networks with distance kernels
#'
#' Each function runs the `nearish` command, and its arguments are named like that command's flags.
#' An argument that is `NULL` has the command's default. `vignette("nearish")` goes from a case
#' list to a forecast.
#'
#' @section Tables:
#' A table may be a data frame or the path of a file. Points may also be a matrix, an `sf` object of
#' points, a raster file, or one of `"germany"`, `"france"`, `"usa"` and `"uniform"`.
#'
#' An `sf` object with a coordinate system lies on the sphere, so distances are in km. With
#' `space = "euclidean"`, or without a system, it keeps its own unit.
#'
#' Where an argument takes a column or a formula of columns, it also takes a vector with a value for
#' each row of a data frame. A step may be a `Date` if `day_zero` is given.
#'
#' @section Rows and ids:
#' Points are named by `id_column`, and results have those ids with the type that they had.
#' Otherwise points are named by their rows. Rows, runs, draws and graphs count from 1.
#'
#' Files are read by the command, in which rows count from 0. A message says so where it matters.
#'
#' @section Seeds:
#' The seed is drawn from R's generator, so [set.seed()] makes a call repeatable. With `seed`, the
#' results are those of the command for that seed. An outbreak, a fit or a graph has it as the
#' attribute `"seed"`.
#'
#' @section Conditions:
#' Errors, warnings and notes have the classes `nearish_error`, `nearish_warning` and
#' `nearish_note`. Long work shows its progress in an interactive session or on a terminal. The
#' option `nearish.progress` turns that on or off.
#'
#' @keywords internal
"_PACKAGE"
