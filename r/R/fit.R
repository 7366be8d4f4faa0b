#' Fit the model to an observed outbreak
#'
#' Estimates the parameters of the model of [spread()] from a case list, together with the times and
#' the cases that no one has observed.
#'
#' @eval source("tools/arguments.R", local = TRUE)$value(fit_outbreak, "fit outbreak")
#' @return A list of data frames: `estimates`, `draws` and `points`, or `likelihood` if nothing was
#'   estimated. It has [the methods of a fit][coef.nearish_fit] and a [report()].
#'   `posterior::as_draws_df(fit)` gives its draws to that package.
#' @seealso [nearish-package] for what all functions share.
#' @examples
#' farms <- people("france", total = 1000, seed = 1)
#' truth <- spread(
#'   farms, "0.1*power(10km, 3)", hazard = TRUE, infectious = 5, initial = 5, steps = 20,
#'   events = TRUE, seed = 1
#' )
#' fit <- fit_outbreak(
#'   farms, "height*power(10km, 3)", history = truth$events, now = 20, infectious = 5,
#'   estimate = list(height = "loguniform(1e-3, 10)")
#' )
#' confint(fit)
#' plot(predict(fit, steps = 14, runs = 50))
#' @export
fit_outbreak <- function(
  points, kernel, history = NULL, estimate = NULL, since = NULL, now = NULL, day_zero = NULL,
  latent = NULL, infectious = NULL, detection = NULL, quarantine = NULL, found_at_cull = NULL,
  infectivity = NULL, susceptibility = NULL, hazard = FALSE, transmission = NULL,
  background = NULL, background_weight = NULL, movements = NULL, movement_risk = NULL,
  repeat_movements = FALSE, presence = NULL, onset = NULL, latent_steps = NULL, recovery = NULL,
  infectious_steps = NULL, parameter = NULL, parameters = NULL, draws = NULL, chains = NULL,
  tolerance = NULL, by = NULL, title = NULL, words = NULL, outline = NULL, no_pictures = FALSE,
  rename = NULL, space = NULL, period = NULL, scale = NULL, crs = NULL, bbox = NULL, total = NULL,
  fraction = NULL, box = NULL, columns = NULL, id_column = NULL, count_column = NULL,
  cell_size = NULL, skip_incomplete = FALSE, layer = NULL, decimal = NULL, encoding = NULL,
  density = FALSE, band = NULL, nodata = NULL, seed = NULL, threads = NULL, quiet = FALSE
) {
  arguments <- given_arguments()
  run_fit("outbreak", arguments, match.call())
}

#' Fit a kernel to an observed network
#'
#' Finds the parameters of maximum likelihood if pairs link independently, as in [spatial_graph()].
#' It then compares the network with graphs from the fit.
#'
#' @eval source("tools/arguments.R", local = TRUE)$value(fit_graph, "fit graph")
#' @return A list of data frames: `estimates`, `checks`, and any `weights` and `draws`, or
#'   `likelihood` if nothing was estimated. It has [the methods of a fit][coef.nearish_fit] and a
#'   [report()]. With `degrees`, `attr(fit, "record")$adjusted_mle` has estimates without most of
#'   the bias that the weights bring.
#' @seealso [nearish-package] for what all functions share.
#' @examples
#' towns <- people("france", total = 300, seed = 1)
#' routes <- spatial_graph(towns, "0.5*power(50km, 3)", seed = 1)$edges
#' fit <- fit_graph(
#'   towns, "power(scale, 3)", routes, estimate = list(scale = "loguniform(1, 1000)"),
#'   degrees = TRUE, checks = 39
#' )
#' fit$checks
#' null_graphs <- predict(fit, repeats = 10)
#' @export
fit_graph <- function(
  points, kernel, edges, estimate = NULL, directed = FALSE, degrees = FALSE, hazard = FALSE,
  odds = FALSE, source_weight = NULL, target_weight = NULL, parameter = NULL, parameters = NULL,
  draws = NULL, chains = NULL, tolerance = NULL, checks = NULL, title = NULL, words = NULL,
  outline = NULL, no_pictures = FALSE, rename = NULL, space = NULL, period = NULL, scale = NULL,
  crs = NULL, bbox = NULL, total = NULL, fraction = NULL, box = NULL, columns = NULL,
  id_column = NULL, count_column = NULL, cell_size = NULL, skip_incomplete = FALSE, layer = NULL,
  decimal = NULL, encoding = NULL, density = FALSE, band = NULL, nodata = NULL, seed = NULL,
  threads = NULL, quiet = FALSE
) {
  arguments <- given_arguments()
  run_fit("graph", arguments, match.call())
}

# A fit keeps its inputs and its folder in memory, so that it can be saved like any R object.
run_fit <- function(kind, arguments, call) {
  read <- function(job) {
    names <- list.files(job$folder, recursive = TRUE)
    files <- stats::setNames(lapply(file.path(job$folder, names), read_bytes), names)
    fit <- read_folder(job, c(paste0("nearish_", kind, "_fit"), "nearish_fit"), call)
    structure(fit, files = files, points = job$points, id_column = job$id_column)
  }
  run_job(c("fit", kind), arguments, list(output = "result"), read)
}
