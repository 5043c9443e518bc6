# Rscript tests/r/expected.R, from the project's root. It needs the package forecast.
# It draws a synthetic panel, and records what R finds in it.
set.seed(1969)
n <- 120
level <- 10 + arima.sim(list(ar = 0.8), n)
forecasts <- sapply(1:3, function(k) level + rnorm(n))
actual <- forecasts %*% c(0.5, 0.3, 0.2) + arima.sim(list(ar = 0.6, ma = 0.3), n)
panel <- round(data.frame(actual = c(actual), a = forecasts[, 1], b = forecasts[, 2], c = forecasts[, 3]), 4)
write.csv(cbind(period = 1:n, panel), "tests/r/synthetic_panel.csv", row.names = FALSE, quote = FALSE)

rows <- list()
add <- function(check, values) {
  rows[[length(rows) + 1]] <<- data.frame(check = check, term = names(values), value = unname(values))
}

# Weights that sum to one are a free regression on the forecasts less the last.
y <- panel$actual - panel$c
x <- cbind(a = panel$a - panel$c, b = panel$b - panel$c)
for (order in list(c(1, 0), c(0, 1), c(2, 0), c(1, 1))) {
  fit <- arima(y, c(order[1], 0, order[2]), xreg = x, include.mean = FALSE, method = "ML",
               optim.control = list(reltol = 1e-14))
  add(paste0("gls-arma-", order[1], "-", order[2]), c(coef(fit), loglik = fit$loglik))
}
add("ols-free", setNames(coef(lm(actual ~ a + b + c, panel)), c("intercept", "a", "b", "c")))

errors <- panel$actual - rowMeans(panel[, -1])
for (lag in c(1, 4)) {
  corrected <- errors - 0.5 * c(rep(0, lag), head(errors, -lag))
  add(paste0("lag-", lag), c(dm_p = unname(forecast::dm.test(corrected, errors, h = lag)$p.value)))
}
add("lag-1", c(ljung_box_p = Box.test(errors - 0.5 * c(0, head(errors, -1)), 10, "Ljung-Box")$p.value))

cat("#", R.version.string, "with forecast", format(packageVersion("forecast")), "\n", file = "tests/r/expected.csv")
suppressWarnings(write.table(do.call(rbind, rows), "tests/r/expected.csv", sep = ",", append = TRUE,
                             row.names = FALSE, quote = FALSE))
