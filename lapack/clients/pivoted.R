set.seed(1)
a <- matrix(rnorm(2000 * 2000), 2000)
best <- Inf
for (run in 1:3) best <- min(best, system.time(f <- qr(a, LAPACK = TRUE))[["elapsed"]])
error <- norm(a[, f$pivot] - qr.qy(f, qr.R(f)), "F") / norm(a, "F")
cat(sprintf("R: `qr(a, LAPACK = TRUE)`, order 2000\t%g\t%g\n", best, error))
