# Quick looks at results, in base graphics. The report has the finished pictures.

# Opens a plot with some `defaults`, over which the user's own arguments win.
open_plot <- function(defaults, ...) do.call(graphics::plot, utils::modifyList(defaults, list(...)))

#' Plot a result
#'
#' An outbreak shows a measure by step, with the median and the middle 90% of the runs under each
#' policy. A fit shows the distribution of each parameter, and a graph that of its degrees.
#'
#' @param x An outbreak, a fit or a graph.
#' @param measure One of the measures in `x$quantiles`, or without those a column of `x$curve`.
#' @param ... Further arguments of [plot()].
#' @return `x`, invisibly.
#' @examples
#' plot(spread("france", total = 2000, initial = 5, runs = 20), "infectious")
#' @export
plot.nearish_outbreak <- function(x, measure = "new_cases", ...) {
  bands <- bands_of(x, measure)
  bands$time <- bands[["date"]] %||% bands$step
  policy <- bands[["policy"]] %||% rep("", nrow(bands))
  policies <- split(bands, factor(policy, unique(policy)))
  colors <- rep_len(grDevices::palette.colors()[c(6, 7, 4, 8, 2, 3, 1)], length(policies))
  defaults <- list(
    x = range(bands$time), y = c(0, 1.15 * max(bands$p95)), type = "n", las = 1,
    xlab = if (is.null(bands[["date"]])) "step" else "", ylab = gsub("_", " ", measure)
  )
  open_plot(defaults, ...)
  for (number in seq_along(policies)) {
    own <- policies[[number]]
    shade <- grDevices::adjustcolor(colors[number], 0.2)
    outline <- c(own$p05, rev(own$p95))
    graphics::polygon(c(own$time, rev(own$time)), outline, col = shade, border = NA)
    graphics::lines(own$time, own$p50, col = colors[number], lwd = 2)
  }
  if (length(policies) > 1) {
    graphics::legend(
      "bottomleft", names(policies), col = colors, lwd = 2, bty = "n",
      inset = c(0, 1), xpd = TRUE, ncol = min(length(policies), 3)
    )
  }
  invisible(x)
}

# The quantiles of a `measure` by step. A study of only a run or two has none, and gives its first.
bands_of <- function(outbreak, measure) {
  quantiles <- outbreak$quantiles
  curve <- outbreak$curve
  known <- if (is.null(quantiles)) setdiff(names(curve), c("run", "step")) else quantiles$measure
  if (length(measure) != 1 || !measure %in% known) {
    abort("`measure` must be one of ", toString(unique(known)))
  }
  if (!is.null(quantiles)) return(quantiles[quantiles$measure == measure, ])
  first <- curve[curve$run == 1, ]
  first[c("p05", "p50", "p95")] <- first[[measure]]
  first
}

#' @rdname plot.nearish_outbreak
#' @export
plot.nearish_fit <- function(x, ...) {
  estimates <- estimates_of(x)
  before <- graphics::par(mfrow = rev(grDevices::n2mfrow(nrow(estimates))))
  on.exit(graphics::par(before))
  for (own in split(estimates, seq_len(nrow(estimates)))) {
    if (is.null(x$draws)) {
      # This is the normal curve of the standard error, or a point if there is none.
      z <- if (is.na(own$se)) 0 else seq(-4, 4, 0.1)
      curve <- list(x = own$mle + z * max(0, own$se, na.rm = TRUE), y = stats::dnorm(z))
    } else {
      curve <- stats::density(x$draws[[own$parameter]], cut = 0)[c("x", "y")]
    }
    type <- if (length(curve$x) > 1) "l" else "h"
    style <- list(type = type, lwd = 2, xlab = own$parameter, ylab = "", yaxt = "n")
    open_plot(c(curve, style), ...)
  }
  invisible(x)
}

#' @rdname plot.nearish_outbreak
#' @export
plot.nearish_graph <- function(x, ...) {
  edges <- x$edges
  if (nrow(edges) == 0) abort("this graph has no edges")
  if (!is.null(edges[["graph"]])) edges <- edges[edges$graph == edges$graph[1], ]
  ends <- if (x$directed) edges$source else c(edges$source, edges$target)
  counts <- tabulate(tabulate(match(ends, unique(ends))))
  degrees <- which(counts > 0)
  defaults <- list(
    x = degrees, y = rev(cumsum(rev(counts)))[degrees], log = "xy", pch = 20,
    xlab = if (x$directed) "out-degree" else "degree", ylab = "nodes with at least that degree"
  )
  open_plot(defaults, ...)
  invisible(x)
}
