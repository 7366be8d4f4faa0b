#' Simulate an outbreak
#'
#' Spreads a disease among points by a distance kernel, under any number of policies. With `history`
#' or `fit`, the runs go on from what has been observed.
#'
#' @eval source("tools/arguments.R", local = TRUE)$value(spread, "spread")
#' @return A list of data frames, which has [print()], [plot()][plot.nearish_outbreak] and
#'   [report()]. `summary` has a row for each run, and `curve` one for each run and step. Several
#'   runs add their `quantiles`, and policies their `comparison`. The tables `cases`, `events`,
#'   `groups`, `risk` and `local_r` are there if they were asked for.
#' @seealso [nearish-package] for what all functions share.
#' @examples
#' farms <- people("france", total = 2000)
#' policies <- list(
#'   reported = list(detection = 4, cull = list()),
#'   ring = list(detection = 4, cull = list(radius = "5km"))
#' )
#' study <- spread(
#'   farms, "c*power(5km, 3)", r0 = 2, infectious = 8, initial = 10, policy = policies, runs = 20
#' )
#' subset(study$comparison, measure == "cases")
#' plot(study)
#' @export
spread <- function(
  points = NULL, kernel = NULL, fit = NULL, policy = NULL, steps = NULL, runs = NULL, r0 = NULL,
  odds = FALSE, initial = NULL, first_cases = NULL, start = NULL, history = NULL, now = NULL,
  day_zero = NULL, latent = NULL, infectious = NULL, detection = NULL, quarantine = NULL,
  found_at_cull = NULL, infectivity = NULL, susceptibility = NULL, hazard = FALSE,
  transmission = NULL, background = NULL, background_weight = NULL, movements = NULL,
  movement_risk = NULL, repeat_movements = FALSE, presence = NULL, onset = NULL,
  latent_steps = NULL, recovery = NULL, infectious_steps = NULL, parameter = NULL,
  parameters = NULL, size = NULL, ring = NULL, ring_radius = NULL, ring_delay = NULL,
  ring_efficacy = NULL, cases = FALSE, events = FALSE, by = NULL, risk = FALSE, local_r = FALSE,
  title = NULL, words = NULL, outline = NULL, no_pictures = FALSE, rename = NULL, space = NULL,
  period = NULL, scale = NULL, crs = NULL, bbox = NULL, total = NULL, fraction = NULL, box = NULL,
  columns = NULL, id_column = NULL, count_column = NULL, cell_size = NULL,
  skip_incomplete = FALSE, layer = NULL, decimal = NULL, encoding = NULL, density = FALSE,
  band = NULL, nodata = NULL, method = NULL, seed = NULL, threads = NULL, quiet = FALSE
) {
  call <- match.call()
  read <- function(job) read_folder(job, "nearish_outbreak", call)
  arguments <- given_arguments()
  run_job("spread", arguments, list(output = "result"), read)
}
