# Compiles the TMB model with the AD framework named, and prints its value and gradient.
# It then times a batch of each for every line of its input, so that the caller can take turns with it.
# Usage: Rscript time.R FOLDER FRAMEWORK, where FOLDER holds the model and input.json.
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[1])
name <- paste0("catch_at_age_", arguments[2])
if (!file.exists(TMB::dynlib(name))) {
  file.copy("catch_at_age.cpp", paste0(name, ".cpp"), overwrite = TRUE)
  stopifnot(TMB::compile(paste0(name, ".cpp"), flags = "-O2", framework = arguments[2], safebounds = FALSE) == 0)
}
dyn.load(TMB::dynlib(name))
input <- jsonlite::fromJSON("input.json")
model <- TMB::MakeADFun(input$data, input$parameters, DLL = name, silent = TRUE)

cpu <- function() sum(proc.time()[c("user.self", "sys.self")])
# The point moves on every call, as in a fit, so that no sweep of the tape can be reused.
seconds <- function(call, calls = 200) {
  points <- lapply(seq_len(calls), function(at) model$par * (1 + 1e-9 * at))
  start <- cpu()
  for (point in points) call(point)
  (cpu() - start) / calls
}
answer <- function(...) {
  cat("answer ", jsonlite::toJSON(list(...), auto_unbox = TRUE, digits = NA), "\n", sep = "")
  flush(stdout())
}
answer(
  version = as.character(packageVersion("TMB")),
  objective = model$fn(model$par),
  gradient = as.vector(model$gr(model$par))
)
requests <- file("stdin", "r")
while (length(readLines(requests, 1))) answer(value = seconds(model$fn), gradient = seconds(model$gr))
