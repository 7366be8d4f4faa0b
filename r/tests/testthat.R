library(testthat)
library(nearish)

test_check("nearish")
