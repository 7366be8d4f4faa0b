# What can be done with results, apart from plotting them.

#' Print a result
#'
#' Prints the command's summary, and the names and the sizes of the tables.
#'
#' @param x An outbreak, a fit or a graph.
#' @param ... Not used.
#' @return `x`, invisibly.
#' @examples
#' print(hyperbolic_graph(100, 5))
#' @export
print.nearish_result <- function(x, ...) {
  tables <- Filter(is.data.frame, unclass(x))
  rows <- vapply(tables, nrow, 0L)
  sizes <- paste0("$", names(tables), " (", prettyNum(rows, ","), ")", collapse = ", ")
  writeLines(c(attr(x, "summary"), strwrap(paste("Tables, with their rows:", sizes), exdent = 2)))
  invisible(x)
}

#' Open or save a report
#'
#' The report is one HTML page with the finding, the tables and all pictures.
#'
#' @param x An outbreak or a fit.
#' @param file The path to save it at. Without one, it is opened in the browser, from a file that is
#'   deleted when R ends.
#' @return The path of the file, invisibly.
#' @examples
#' outbreak <- spread("france", total = 2000, runs = 10)
#' file <- report(outbreak, tempfile(fileext = ".html"))
#' unlink(file)
#' @export
report <- function(x, file = NULL) {
  page <- attr(x, "report")
  if (is.null(page)) {
    abort("`x` has no report\nhint: outbreaks and fits have one, unless `no_pictures` is TRUE")
  }
  path <- file %||% tempfile("report", fileext = ".html")
  writeBin(charToRaw(enc2utf8(page)), path)
  if (is.null(file)) utils::browseURL(path)
  invisible(path)
}

#' Use a fit
#'
#' `coef` and `confint` describe the posterior if the fit has draws. Otherwise they give the maximum
#' of the likelihood, and Wald's intervals around it. `logLik` is the value at that maximum, which
#' does not exist if events are hidden.
#'
#' `predict` forecasts an outbreak with [spread()], or draws graphs with [spatial_graph()].
#'
#' @param object,x The result of [fit_outbreak()] or [fit_graph()].
#' @param parm The names or the numbers of some parameters, by default all.
#' @param level The probability that an interval holds.
#' @param ... For `predict`, further arguments of [spread()] or [spatial_graph()].
#' @return A named vector, a matrix with a row for each parameter, a `logLik` object, an outbreak or
#'   a graph, and a `draws_df` of the posterior package.
#' @examples
#' row <- data.frame(x = 1:100)
#' edges <- spatial_graph(row, "0.3*step(5)")$edges
#' fit <- fit_graph(row, "p*step(5)", edges, list(p = "uniform(0, 1)"), checks = 0)
#' coef(fit)
#' confint(fit, level = 0.9)
#' AIC(fit)
#' predict(fit)
#' @importFrom stats coef
#' @export
coef.nearish_fit <- function(object, ...) {
  estimates <- estimates_of(object)
  stats::setNames(estimates[[if (is.null(object$draws)) "mle" else "mean"]], estimates$parameter)
}

estimates_of <- function(fit) {
  if (NROW(fit$estimates) == 0) abort("this fit has estimated nothing\nhint: give it `estimate`")
  fit$estimates
}

#' @rdname coef.nearish_fit
#' @importFrom stats confint
#' @export
confint.nearish_fit <- function(object, parm, level = 0.95, ...) {
  estimates <- estimates_of(object)
  shares <- (1 + c(-level, level)) / 2
  bounds <- if (is.null(object$draws)) {
    estimates$mle + outer(estimates$se, stats::qnorm(shares))
  } else {
    t(vapply(object$draws[estimates$parameter], stats::quantile, c(0, 0), shares))
  }
  dimnames(bounds) <- list(estimates$parameter, paste(format(100 * shares, trim = TRUE), "%"))
  if (missing(parm)) bounds else bounds[parm, , drop = FALSE]
}

#' @rdname coef.nearish_fit
#' @importFrom stats logLik
#' @export
logLik.nearish_fit <- function(object, ...) {
  record <- attr(object, "record")
  value <- record[["log_likelihood"]]
  if (is.null(value)) {
    abort("this fit has no single log-likelihood, because events are hidden or it has several rows")
  }
  # The AIC counts the weights of a fit with degrees too.
  free <- if (is.null(record[["aic"]])) 0 else round(record[["aic"]] / 2 + value)
  structure(value, df = free, class = "logLik")
}

#' @rdname coef.nearish_fit
#' @importFrom stats predict
#' @export
predict.nearish_fit <- function(object, ...) {
  generator <- if (inherits(object, "nearish_graph_fit")) "spatial_graph" else "spread"
  do.call(generator, list(fit = object, ...))
}

#' @rdname coef.nearish_fit
#' @exportS3Method posterior::as_draws
as_draws.nearish_fit <- function(x, ...) { # nolint: object_name_linter.
  draws <- x$draws
  if (is.null(draws)) abort("this fit has no draws\nhint: ask for some with `draws`")
  draws$.chain <- draws$chain
  posterior::as_draws_df(draws[setdiff(names(draws), c("chain", "draw"))])
}
