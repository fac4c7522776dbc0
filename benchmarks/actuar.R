# Prints the least time in seconds, and then the values of the warm call.
suppressMessages(library(actuar))
work <- list(
  erlang = function(f) {
    psi <- ruin(claims = "Erlang", par.claims = list(shape = 20, rate = 20 / f),
                wait = "exponential", par.wait = list(rate = 1), premium.rate = 1.2 * f)
    psi(seq(0, 50, length.out = 1000))
  },
  coefficients = function(f) {
    mgf <- function(x, y) mgfexp(x * y, 1 / f)
    net <- function(x) (2.6 * x - 0.2) * f
    assign("mgf", mgf, globalenv())
    assign("net", net, globalenv())
    R <- adjCoef(mgf, mgf.wait = mgfexp(x, 2), premium.rate = net, upper.bound = 1 / f,
                 reinsurance = "proportional", from = 0.4, to = 1, n = 100)
    R(seq(0.4, 1, length.out = 100))
  },
  compound = function(f) {
    claims <- given[1]
    step <- given[2] * f
    # Capping the claims at 22 scales changes no answer by a tenth of the accuracy.
    masses <- diff(pgamma(c(0, seq(step / 2, 22 * f, step), Inf), 2, scale = f))
    # The recursion cannot start from exp(-claims) if that underflows.
    halvings <- max(ceiling(log2(claims / 700)), 0)
    total <- aggregateDist("recursive", model.freq = "poisson", model.sev = masses,
                           lambda = claims / 2^halvings, convolve = halvings, x.scale = step,
                           tol = if (halvings) 1e-9 else 1e-4, maxit = 1e8)
    x <- knots(total)
    tail <- 1 - total(x)
    amounts <- f * (2 * claims + sqrt(6 * claims) * 0:4)
    c(approx(x + step / 2, tail, amounts)$y, approx(tail, x + step / 2, 0.005, ties = min)$y)
  }
)[[commandArgs(TRUE)[1]]]
given <- as.numeric(commandArgs(TRUE)[-1])
values <- work(1)
seconds <- c()
while (sum(seconds) < 3) {
  f <- 1 + runif(1) / 10
  start <- Sys.time()
  work(f)
  seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
}
cat(sprintf("%.17g", c(min(seconds), values)), sep = "\n")
