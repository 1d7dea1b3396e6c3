# Call a function in R for epiref. interpreter.py describes the exchange.
# The driver sees only base R, so that nothing which the user's file defines or removes affects it.
local(envir = new.env(parent = baseenv()), {
  folder <- Sys.getenv("EPIREF_FOLDER")
  errors <- character()

  error_line <- function(failure) {
    message <- iconv(enc2utf8(conditionMessage(failure)), "UTF-8", "UTF-8", sub = "?")
    paste("!an error:", gsub("[[:space:]]+", " ", paste(message, collapse = " ")))
  }

  note_error <- function(failure) errors <<- c(errors, error_line(failure))

  # Run each statement of a file, and go on after one that fails. Return the names it assigns to.
  run_file <- function(path) {
    text <- readLines(path, warn = FALSE, encoding = "UTF-8")
    if (!all(validUTF8(text))) text <- iconv(text, "latin1", "UTF-8")
    text <- sub("^\ufeff", "", text)
    statements <- tryCatch(parse(text = text, srcfile = path), error = function(failure) {
      note_error(failure)
      expression()
    })
    assigned <- character()
    for (statement in statements) {
      tryCatch(eval(statement, globalenv()), error = note_error)
      assigns <- is.call(statement) && deparse(statement[[1]])[1] %in% c("<-", "=", "<<-")
      if (assigns && !is.call(statement[[2]])) assigned <- c(assigned, as.character(statement[[2]]))
    }
    assigned
  }

  # Stand-ins for what would end the driver, use or close its files, or look in the wrong folder.
  guards <- function(home) {
    stop_instead <- function(...) stop("it called quit", call. = FALSE)
    not_stdin <- function(name) if (identical(name, "stdin")) nullfile() else name
    list(
      quit = stop_instead,
      q = stop_instead,
      closeAllConnections = function() invisible(),
      file = function(description = "", ...) base::file(not_stdin(description), ...),
      readLines = function(con = nullfile(), ...) base::readLines(not_stdin(con), ...),
      source = function(file, local = FALSE, ...) {
        if (is.character(file) && !file.exists(file)) {
          places <- file.path(c(home, Sys.getenv("EPIREF_START"), dirname(home)), file)
          file <- c(places[file.exists(places)], file)[1]
        }
        base::source(file, local = if (isTRUE(local)) parent.frame() else local, ...)
      }
    )
  }

  definition_line <- function(name) {
    found <- get(name, globalenv(), mode = "function")
    parameters <- formals(args(found))
    words <- as.character(names(parameters))
    code <- paste(deparse(body(found)), collapse = "")
    optional <- vapply(words, function(word) {
      !identical(parameters[[word]], quote(expr = )) ||
        grepl(sprintf("missing(%s)", word), code, fixed = TRUE)
    }, TRUE)
    is_dots <- words == "..."
    after_dots <- cumsum(is_dots) > is_dots
    marks <- ifelse(optional, "=", "")
    marks[is_dots] <- "*"
    words <- paste0(ifelse(after_dots, ";", ""), words, marks)
    paste(name, sprintf("`%s`", name), paste(words, collapse = " "), "", sep = "\t")
  }

  load_file <- function(path, wanted) {
    home <- dirname(path)
    attach(guards(home), name = "epiref", warn.conflicts = FALSE)
    options(warn = -1, device = function(...) grDevices::pdf(NULL))
    if (basename(home) == "R" && file.exists(file.path(home, "..", "DESCRIPTION"))) {
      others <- setdiff(list.files(home, "[.][Rr]$"), basename(path))  # the rest of its package
      for (other in others) run_file(file.path(home, other))
    }
    assigned <- run_file(path)
    is_function <- function(name) exists(name, globalenv(), mode = "function", inherits = FALSE)
    names <- Filter(is_function, unique(c(assigned, wanted[nzchar(wanted)])))
    c(errors, vapply(names, definition_line, ""))
  }

  # List the items of a value, as `items` and their `numbers`.
  describe <- function(value, name = "") {
    if (is.matrix(value) && !is.null(colnames(value)) && nrow(value) != ncol(value)) {
      value <- as.data.frame(value)
    }
    if (is.list(value) || (length(value) <= 16 && !is.null(names(value)))) {
      inner <- if (is.null(names(value))) character(length(value)) else names(value)
      if (nzchar(name)) inner <- if (length(value) == 1) name else paste0(name, ".", inner)
      parts <- Map(describe, unname(as.list(value)), inner)
      return(list(
        items = unlist(lapply(parts, `[[`, "items")),
        numbers = unlist(lapply(parts, `[[`, "numbers"))
      ))
    }
    if (is.numeric(value) || is.logical(value)) {
      shape <- sprintf("%dx%d", NROW(value), length(value) %/% max(NROW(value), 1L))
      return(list(items = paste0(shape, "=", name), numbers = as.double(value)))
    }
    words <- if (is.null(value)) "NULL" else paste("a", class(value)[1], "value")
    list(items = paste0(words, "=", name), numbers = NULL)
  }

  answer_batch <- function() {
    request <- readLines(file.path(folder, "request"), encoding = "UTF-8")
    call <- eval(parse(text = request[2]), globalenv())
    input <- file(file.path(folder, "arguments"), "rb")
    x <- lapply(strsplit(request[-(1:2)], " "), function(shape) {
      shape <- as.integer(shape)
      values <- readBin(input, "double", prod(shape), endian = "little")
      if (shape[2] > 1) dim(values) <- shape
      if (request[1] == "each") values else list(values)
    })
    close(input)

    count <- length(x[[1]])
    results <- vector("list", count)
    lines <- character(count)
    progress <- file(file.path(folder, "progress"), "ab")
    i <- 0L
    while (i < count) {  # tryCatch is slow, so it is entered again only after an error
      tryCatch(
        while (i < count) {
          i <- i + 1L
          writeLines("", progress)
          flush.connection(progress)
          results[i] <- list(call(x, i))
        },
        error = function(failure) lines[i] <<- error_line(failure)
      )
    }
    writeLines("", progress)
    close(progress)

    # A result of single numbers, with the same names as the one before, has the same line.
    last <- NULL
    for (i in which(lines == "")) {
      numbers <- unlist(results[[i]])
      is_flat <- is.double(numbers) && length(numbers) == length(results[[i]])
      form <- if (is_flat) list(length(numbers), names(numbers), attributes(results[[i]]))
      if (!is_flat || !identical(form, last)) {
        described <- describe(results[[i]])
        line <- paste(described$items, collapse = "\t")
        numbers <- described$numbers
        last <- form
      }
      lines[i] <- line
      results[i] <- list(numbers)
    }
    finish(lines, unlist(results, use.names = FALSE))
  }

  finish <- function(lines, numbers) {
    reply <- file(file.path(folder, "reply"), "wb")
    writeLines(enc2utf8(lines), reply, useBytes = TRUE)
    close(reply)
    writeBin(as.double(numbers), file.path(folder, "numbers"), endian = "little")
    flush(stdout())
    sink(type = "message")
    cat("\nepiref: done\n", file = stderr())
  }

  finish(load_file(Sys.getenv("EPIREF_FILE"), Sys.getenv("EPIREF_FUNCTION")), NULL)
  signals <- file("stdin", "rb")
  while (length(readBin(signals, "raw", 1))) answer_batch()
})
