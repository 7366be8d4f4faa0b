# 100 farms on a line, 1 apart.
line <- data.frame(x = 1:100, y = 0, herd = rep(1:4, 25))

# An outbreak that moves one farm a step, to both sides.
wave <- function(points = line, ...) {
  spread(points, "step(1)", infectious = 1, events = TRUE, no_pictures = TRUE, quiet = TRUE, ...)
}

# Runs the command itself in a `folder`, and returns its standard output.
command <- function(..., folder = ".") {
  processx::run(nearish_command(), as.character(c(...)), wd = folder)$stdout
}

# A folder that is deleted when the calling test ends.
local_folder <- function(frame = parent.frame()) {
  folder <- tempfile("test")
  dir.create(folder)
  do.call(on.exit, list(call("unlink", folder, TRUE), add = TRUE), envir = frame)
  folder
}
