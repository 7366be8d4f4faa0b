commands <- list(
  spread = "spread", fit_outbreak = c("fit", "outbreak"), fit_graph = c("fit", "graph"),
  query = "query", people = "people", spatial_graph = c("graph", "spatial"),
  hyperbolic_graph = c("graph", "hyperbolic"), girg_graph = c("graph", "girg"),
  s1_graph = c("graph", "s1")
)

test_that("each function has the options of its command, and a switch is off by default", {
  # What the command writes to files, R returns.
  about_files <- c("help", "config", "output", "format", "coordinates", "stats", "resume")
  for (name in names(commands)) {
    help <- strsplit(sub("\nExample.*", "", command(commands[[name]], "--help")), "\n")[[1]]
    flags <- sub("^ *(-., )?", "", grep("^  (-., |    )--", help, value = TRUE))
    options <- argument_of(sub(" .*", "", flags))
    inputs <- tolower(gsub("[^A-Z]", "", grep("^  [[<]", help, value = TRUE)))
    wanted <- setdiff(c(inputs, options), c(about_files, if (name == "spread") "part"))
    defaults <- formals(get(name))
    expect_setequal(setdiff(names(defaults), c("n", "k")), wanted)
    switches <- intersect(options[!grepl("<", flags)], wanted)
    expect_setequal(names(Filter(isFALSE, defaults)), switches)
  }
})

test_that("a seed gives the command's results, and set.seed repeats a call", {
  ours <- hyperbolic_graph(n = 300, k = 6, temperature = 0.5, seed = 2^53 - 1)
  flags <- c("-n", 300, "-k", 6, "-T", 0.5, "--format", "csv", "--seed", "9007199254740991")
  expect_equal(ours$edges, read.csv(text = command("graph", "hyperbolic", flags)) + 1)

  folder <- local_folder()
  write.csv(line, file.path(folder, "farms.csv"), row.names = FALSE)
  flags <- c("--kernel", "0.2*exp(-d/3)", "--susceptibility", "herd", "--runs", 5, "--seed", 7)
  command("spread", "farms.csv", flags, "--no-pictures", folder = folder)
  theirs <- read.csv(file.path(folder, "outbreak", "curve.csv"))
  for (points in list(line, file.path(folder, "farms.csv"))) {
    ours <- spread(points, "0.2*exp(-d/3)", susceptibility = "herd", runs = 5, seed = 7)
    expect_equal(ours$curve, transform(theirs, run = run + 1))
  }

  drawn <- function(seed) {
    set.seed(seed)
    girg_graph(200, 5)$edges
  }
  expect_identical(drawn(1), drawn(1))
  expect_false(identical(drawn(1), drawn(2)))
})

test_that("a policy is a list, and steps may be dates", {
  day <- as.Date("2026-03-01")
  policy <- list(
    "do nothing" = list(),
    "cull \u00e0 <b>" = list(detection = 0, cull = list(radius = 1, from = day))
  )
  history <- data.frame(point = 50, infected = day + 2)
  forecast <- spread(
    line, "step(1)", policy = policy, infectious = 1, history = history, day_zero = day, steps = 3,
    quiet = TRUE
  )
  expect_equal(forecast$summary$policy, names(policy))
  expect_equal(forecast$summary$cases, c(6, 0))
  expect_equal(range(forecast$curve$date), day + c(2, 5))
  expect_match(attr(forecast, "report"), "cull \u00e0 &lt;b&gt;", fixed = TRUE)
})

test_that("a vector stands for a column, and Inf for inf", {
  by_name <- spatial_graph(line, "exp(-d)", where = "herd > 2", in_degree = "herd", seed = 1)
  by_value <- spatial_graph(line, "exp(-d)", where = line$herd > 2, in_degree = line$herd, seed = 1)
  expect_identical(by_value$edges, by_name$edges)
  expect_equal(tabulate(by_value$edges$target), line$herd)
  expect_error(spatial_graph(line, "exp(-d)", in_degree = 1:3), "`in_degree` has 3 values")
  ring <- spatial_graph(cbind(0:99, 0), "step(1)", space = "torus", period = c(100, Inf))
  expect_equal(nrow(ring$edges), 100)
})

test_that("parts count from 1", {
  edges <- function(...) hyperbolic_graph(2000, 5, seed = 1, ...)$edges
  parts <- rbind(edges(part = c(1, 2)), edges(part = c(2, 2)))
  expect_setequal(do.call(paste, parts), do.call(paste, edges()))
  expect_error(edges(part = c(0, 2)), "from 1 to n", class = "nearish_error")
})
