test_that("numbers keep every digit in both directions", {
  set.seed(1)
  places <- data.frame(x = rnorm(50000) * 10^runif(50000, -30, 30), y = runif(50000))
  expect_identical(people(places, quiet = TRUE) |> suppressWarnings(), places)
  # An option with only 15 digits would miss the neighbor, or reach the one after it.
  far <- data.frame(x = c(0, 0.1 + 0.2, 0.1 + 0.2 + 2^-54))
  expect_setequal(query(far, "step(r)", at = 0, parameter = c(r = 0.1 + 0.2))$point, 1:2)
})

test_that("rows count from 1 in arguments and in results", {
  events <- wave(first_cases = 1, steps = 2)$events
  events <- events[order(events$point), ]
  expect_identical(events$point, 1:3)
  expect_identical(events$source, c(NA, 1L, 2L))
  expect_identical(unique(events$run), 1L)

  shipments <- data.frame(origin = 1, target = 100, step = 1)
  spells <- data.frame(point = c(1, 3:100), from = NA, to = 5)
  events <- wave(
    first_cases = 1, movements = shipments, presence = rbind(spells, c(2, 7, 8)),
    rename = c(origin = "source"), steps = 1
  )$events
  expect_setequal(events$point, c(1, 100))

  hits <- query(line, "step(0.1)", at = rbind(c(7, 0), c(100, 0)), repeats = 2)
  expected <- data.frame(query = c(1, 1, 2, 2), draw = c(1, 2), point = c(7, 7, 100, 100))
  expect_equal(hits, expected)
  graphs <- spatial_graph(line[1:2, ], "1", `repeat` = 2)$edges
  expect_equal(graphs, data.frame(source = 1, target = 2, graph = 1:2))
})

test_that("rows that are left out keep their numbers", {
  gappy <- line
  gappy$x[2] <- NA
  expect_message(
    edges <- spatial_graph(gappy[1:4, ], "step(1)", skip_incomplete = TRUE)$edges,
    class = "nearish_note"
  )
  expect_equal(edges, data.frame(source = 3, target = 4))
})

test_that("ids come back with their type", {
  texts <- c("NA", "007", "=1+1", "a,\"b\"", "Z\u00fcrich \u6771\u4eac", "$(touch x); `id`", "1e5")
  latin <- iconv(c("\u00e9", letters[1:6]), "UTF-8", "latin1")
  kinds <- list(
    texts, latin, factor(texts, c("unused", rev(texts))), 7:1, 1e5 * 1:7, pi * 1:7, -(1:7),
    2^53 - 1:7, as.Date("2026-01-01") + 1:7
  )
  for (ids in kinds) {
    farms <- data.frame(x = 1:7, y = 0, "the farm" = ids, check.names = FALSE)
    events <- wave(farms, id_column = "the farm", first_cases = ids[1])$events
    events <- events[order(events$infected), ]
    expect_identical(events$point, ids)
    expect_identical(events$source, ids[c(NA, 1:6)])
  }
})

test_that("factors, NA and names with spaces or accents arrive unchanged", {
  farms <- line[1:6, ]
  farms[["esp\u00e8ce d'\u00e9levage"]] <- factor(c("b\u0153uf", "NA", NA)[c(1, 1, 1, 2, 2, 3)])
  farms$notes <- I(as.list(1:6))
  groups <- wave(farms, by = names(farms)[4], first_cases = 1)$groups
  expect_identical(groups$group[order(-groups$cases)], farms[[4]][c(1, 4, 6)])
  farms$kind <- farms[[4]]
  spared <- wave(farms, susceptibility = "kind != 'NA'", first_cases = 1)
  expect_setequal(spared$events$point, 1:3)
})

test_that("a side table in a file says how it counts", {
  path <- file.path(local_folder(), "first.csv")
  writeLines(c("point", "0"), path)
  expect_message(
    outbreak <- spread(line, "0", first_cases = path, events = TRUE, no_pictures = TRUE),
    "rows count from 0"
  )
  expect_equal(outbreak$events$point, 1)
})

test_that("an sf object lies on the sphere, unless it keeps its own unit", {
  skip_if_not_installed("sf")
  towns <- data.frame(lon = c(7, 7), lat = c(50, 51), x = 9, y = 9, name = c("a", "b"))
  features <- sf::st_as_sf(towns, coords = c("lon", "lat"), crs = 4326)
  projected <- sf::st_transform(features, 25832)
  length_of <- function(points, ...) {
    spatial_graph(points, "1", distances = TRUE, quiet = TRUE, ...)$edges$distance
  }
  for (points in list(features, projected, sf::st_geometry(projected))) {
    expect_equal(length_of(points), 111.195, tolerance = 1e-5)
  }
  expect_equal(length_of(projected, space = "euclidean"), c(dist(sf::st_coordinates(projected))))
  expect_equal(query(features, "step(1)", from = projected[2, ], id_column = "name")$point, "b")
  area <- sf::st_buffer(projected, 1000)
  expect_error(length_of(area), "one point in each row")
  pages <- lapply(list(NULL, area), function(own) spread(features, "1", outline = own, seed = 1))
  expect_false(identical(attr(pages[[1]], "report"), attr(pages[[2]], "report")))
})
