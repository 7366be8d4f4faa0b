test_that("errors name arguments, and count rows from 1", {
  fails <- function(call, pattern) expect_error(call, pattern, class = "nearish_error")
  fails(spread(line, "1", history = data.frame(point = 1, infected = Sys.Date())), "`day_zero`")
  fails(spread(line, "1", steps = "many"), "^steps")
  fails(spread(line, "1", steps = NA), "`steps` must not")
  fails(spread(line, function(d) d), "`kernel` cannot be a function")
  fails(spread(line, "1", hazard = TRUE, odds = TRUE), "`hazard`.*`odds`")
  fails(query(line), "`kernel` must be given")
  fails(hyperbolic_graph(10, 100), "`degree`")
  fails(fit_graph(line, "p", cbind(1, 2), "uniform(0, 1)"), "needs a name")

  wrong <- line
  wrong$herd[3] <- -1
  fails(spread(wrong, "1", susceptibility = "herd"), "^points, row 3: ")
  fails(wave(first_cases = c(1, 101)), "first_cases, row 2: there is no point 101\n.*from 1")
  fails(wave(first_cases = 0), "there is no point 0")
  fails(fit_graph(line, "0.5*step(1)", cbind(1:2, c(2, 50))), "edges, row 2: nodes 2 and 50")
  fails(spatial_graph(rbind(line, 500), "step(2)", in_degree = 1), "target 101.*`at_most`")
  named <- transform(line, id = 1:100 + 1000)
  fails(wave(named, id_column = "id", first_cases = 7), "no point has the id \"7\"")
})

test_that("warnings and notes are conditions", {
  expect_warning(wave(parameter = list(unused = 1)), "unused", class = "nearish_warning")
  history <- data.frame(point = 1, infected = 1)
  run <- function(...) spread(line, "0", history = history, no_pictures = TRUE, ...)
  expect_message(run(), "`now`", class = "nearish_note")
  expect_silent(run(quiet = TRUE))
})

test_that("progress shows, and an interrupt ends the command and leaves no file", {
  skip_on_os("windows")
  before <- options(nearish.progress = TRUE)
  on.exit(options(before))
  files <- list.files(tempdir())
  children <- NULL
  interrupt <- function(condition) {
    if (grepl("\\w", conditionMessage(condition))) {
      children <<- ps::ps_children(ps::ps_handle())
      tools::pskill(Sys.getpid(), tools::SIGINT)
    }
    invokeRestart("muffleMessage")
  }
  outcome <- tryCatch(
    withCallingHandlers(spread("france", total = 1e5, runs = 1e4), message = interrupt),
    interrupt = function(condition) "interrupted"
  )
  expect_identical(outcome, "interrupted")
  expect_identical(vapply(children, ps::ps_is_running, NA), FALSE)
  expect_identical(list.files(tempdir()), files)
})

test_that("a call leaves no file, whether it succeeds or fails", {
  files <- list.files(tempdir())
  wave()
  expect_error(wave(latent = "soon"))
  expect_identical(list.files(tempdir()), files)
})

test_that("the command is found by the option, the variable or the PATH, and must be ours", {
  skip_on_os("windows")
  real <- nearish_command()
  other <- file.path(local_folder(), "an old nearish")
  writeLines(c("#!/bin/sh", "echo nearish 0.1.0"), other)
  Sys.chmod(other, "755")
  variable <- Sys.getenv("NEARISH_COMMAND")
  before <- options(nearish.command = NULL)
  on.exit(options(before), add = TRUE)
  on.exit(Sys.setenv(NEARISH_COMMAND = variable), add = TRUE)

  Sys.setenv(NEARISH_COMMAND = other)
  expect_error(wave(), "is \"nearish 0.1.0\".*cargo install", class = "nearish_error")
  options(nearish.command = real)
  expect_identical(nearish_command(), real)
  options(nearish.command = "no-such-nearish")
  expect_error(wave(), "not found.*cargo install", class = "nearish_error")
})
