plots <- function(x, ...) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  plot(x, ...)
  testthat::expect_gt(length(grDevices::recordPlot()[[1]]), 5)
}

test_that("an outbreak's fit has its methods, and forecasts after it was saved", {
  farms <- expand.grid(x = 1:20, y = 1:20)
  farms$name <- factor(paste("farm", 400:1))
  farms$kind <- factor(c("hen", "duck"))
  model <- list(farms, "height*power(1, 3)", id_column = "name", infectious = 4, quiet = TRUE)
  truth <- do.call(spread, c(model, list(
    hazard = TRUE, parameter = c(height = 0.2), initial = 5, steps = 8, events = TRUE, seed = 1
  )))
  fit <- do.call(fit_outbreak, c(model, list(
    history = truth$events, now = 8, estimate = c(height = "loguniform(1e-3, 10)"), draws = 400,
    seed = 1
  )))
  expect_lt(abs(coef(fit)[["height"]] - 0.2), 4 * fit$estimates$se)
  expect_equal(c(confint(fit)), c(fit$estimates$p025, fit$estimates$p975), tolerance = 0.02)
  expect_equal(AIC(fit), 2 - 2 * c(logLik(fit)))
  expect_identical(fit$points$point, farms$name)
  expect_output(print(fit), "height.*\\$draws \\(400\\)")
  expect_false(grepl("result", attr(fit, "summary")))

  path <- file.path(local_folder(), "fit.rds")
  saveRDS(fit, path)
  forecast <- predict(readRDS(path), steps = 3, runs = 5, by = "kind", events = TRUE)
  expect_equal(forecast$summary$height, fit$draws$height[1:5])
  expect_identical(levels(forecast$events$point), levels(farms$name))
  expect_setequal(forecast$groups$group, farms$kind)
  for (result in list(truth, fit, forecast)) plots(result)
  expect_error(plot(forecast, "nothing"), "new_cases")
  expect_match(readChar(report(forecast, path), 1e8), "<pre>spread\\(fit = fit, steps = 3")

  skip_if_not_installed("posterior")
  draws <- posterior::as_draws_df(fit)
  expect_equal(posterior::nchains(draws), 4)
  expect_equal(mean(draws$height), mean(fit$draws$height))
})

test_that("a network's fit has the closed form of its maximum, and draws graphs", {
  edges <- spatial_graph(line, "0.3*step(2)", seed = 1)$edges
  fit <- fit_graph(line, "p*step(2)", edges, list(p = "uniform(0, 1)"), checks = 19, quiet = TRUE)
  share <- nrow(edges) / 197
  error <- sqrt(share * (1 - share) / 197)
  expect_equal(coef(fit), c(p = share), tolerance = 1e-2)
  expect_equal(c(confint(fit, "p", 0.9)), share + qnorm(c(0.05, 0.95)) * error, tolerance = 1e-2)
  expect_lt(abs(logLik(fit) - 197 * (share * log(share) + (1 - share) * log(1 - share))), 0.01)
  expect_equal(fit$checks$observed[1], nrow(edges))
  by_hand <- spatial_graph(line, "p*step(2)", parameter = coef(fit), seed = 2)
  expect_identical(predict(fit, seed = 2)[1:3], by_hand[1:3])
  plots(fit)
})

test_that("a fit from the command's folder can be used", {
  folder <- local_folder()
  write.csv(transform(line, id = x + 1000), file.path(folder, "nodes.csv"), row.names = FALSE)
  writeLines(c("source,target", "1001,1002"), file.path(folder, "edges.csv"))
  flags <- c("--edges", "edges.csv", "--id-column", "id", "--kernel", "0.5*step(1)")
  command("fit", "graph", "nodes.csv", flags, folder = folder)
  edges <- spatial_graph(fit = file.path(folder, "fit"), kernel = "step(1)")$edges
  expect_setequal(unlist(edges), as.character(1001:1100))
})

test_that("graphs go into igraph with their isolated nodes and their directions", {
  skip_if_not_installed("igraph")
  hidden <- data.frame(name = paste0("n", 1:100), kappa = 1)
  graphs <- list(
    hyperbolic_graph(100, 1), girg_graph(100, 1), s1_graph(hidden, 2, id_column = "name"),
    spatial_graph(line, "0.3*step(1)", directed = TRUE, distances = TRUE)
  )
  for (graph in graphs) {
    converted <- with(graph, igraph::graph_from_data_frame(edges, directed, nodes))
    expect_equal(c(igraph::vcount(converted), igraph::ecount(converted)), c(100, nrow(graph$edges)))
    plots(graph)
  }
  expect_identical(vapply(graphs, `[[`, NA, "directed"), c(FALSE, FALSE, FALSE, TRUE))
})
