# Writes awkward.RData: every kind of object that the reader must take or step over, with known values after them.
setClass("Box", representation(content = "ANY", nothing = "ANY"))
setClass("Grid", contains = "array", representation(units = "character"))
counter <- local({
  total <- 0
  compiler::cmpfun(function(x, ..., step = 2) {
    for (each in list(x, ...)) total <<- if (each > 1) total + each * step else sum(each, total)
    function() stop("this must never run")
  })
})
delayedAssign("later", stop("nor this"), eval.env = baseenv(), assign.env = environment(counter))
shared <- new.env()
shared$itself <- shared
skipped <- list(counter, shared, shared, sum, `if`, globalenv(), baseenv(), emptyenv(), asNamespace("stats"),
                new("externalptr"), 1i, as.raw(1:3), expression(a + 1), quote(expr = ), alist(a = ))
curve <- rec ~ a * ssb / (b + ssb)
values <- list(
  sequence = 1990:1994, reals = as.numeric(3:1), sorted = sort(c(2.5, 1)), labels = as.character(1:3),
  gaps = c(1L, NA), flags = c(TRUE, NA, FALSE), measured = c(a = 0.1, b = NA, c = Inf),
  words = c("cod", NA, "kabelj\u00e4u", iconv("s\u00f8le", "UTF-8", "latin1")),
  table = matrix(1:6, 2), box = new("Box", content = list(deep = 42), nothing = NULL),
  grid = new("Grid", array(1:8 / 2, c(2, 2, 2)), units = "t")
)
save(skipped, curve, values, file = "awkward.RData", version = 3, compress = "xz")
