# Turns an rc.conf into sh, line for line. Plain sh passes through. A setting whose name ends in
# capitals, or is no sh name at all, is in rc's own language: its value is quoted so that nothing in
# it runs. With -v locate=NAME -v nth=N, prints the byte range of that assignment's value instead.

NR == 1 {
  if (substr($0, 1, 2) == "\377\376") utf16 = 16
  if (substr($0, 1, 2) == "\376\377") utf16 = 17
  if (utf16) exit
}

{
  if (substr($0, 1, 3) == "\357\273\277") { $0 = substr($0, 4); dropped += 3 }
  offset[NR] = bytes + dropped
  if (sub(/\r$/, "")) dropped++
  line[NR] = $0 "\n"
  bytes += length($0) + 1
  if (match($0, /^[ \t]*(export[ \t]+)?[A-Za-z0-9_]+[ \t]*=/)) {
    word = substr($0, 1, RLENGTH - 1)
    sub(/[ \t]+$/, "", word); sub(/^.*[ \t]/, "", word)
    defined[word] = 1
  }
}

END {
  if (utf16) exit utf16
  row = 1; col = 1
  while (row <= NR) statement()
  if (locate != "") { if (range != "") print range; exit }
  printf "_rc_assigned=$_rc_assigned'"
  for (word in count) printf " %s", word
  printf "'; "
  for (i = 1; i <= pieces; i++) printf "%s", piece[i]
}

function emit(text) { piece[++pieces] = text }
function peek() { return row > NR ? "" : substr(line[row], col, 1) }
function rest() { return row > NR ? "" : substr(line[row], col) }
function position() { return row > NR ? bytes + dropped : offset[row] + col - 1 }

# Consumes n characters of the current line.
function take(n,   text) {
  if (row > NR) return ""
  text = substr(line[row], col, n)
  col += n
  if (col > length(line[row])) { row++; col = 1 }
  return text
}

function takeMatch(pattern) { return match(rest(), pattern) ? take(RLENGTH) : "" }

# One command, and the separator that ends it.
function statement(   first, c) {
  first = col == 1
  emit(takeMatch("^[ \t]+"))
  if (match(rest(), /^(if|then|elif|else|while|until|do|[{!])[ \t]/)) { emit(take(RLENGTH)); return }
  if (match(rest(), /^(source|\.)[ \t]+[^= \t]/)) {
    take(RLENGTH - 1)
    emit("_rc_source ")
  } else if (first && match(rest(), /^export[ \t]+[^ \t\n=#"'`$;&|()<>\\]+[ \t]*=/)) {
    takeMatch("^export[ \t]+")
    assignment(1)
    return
  } else if (match(rest(), /^[^ \t\n=#"'`$;&|()<>\\[]+[ \t]*=/)) {
    assignment(0)
    return
  }
  while ((c = peek()) != "") {
    if (c ~ /[\n;&|()]/) { emit(take(1)); return }
    if (c == "#") emit(takeMatch("^[^\n]+"))
    else if (c ~ /[ \t]/) emit(take(1))
    else if (c ~ /[<>]/) emit(takeMatch("^[<>]+&?"))
    else emit(shellWord())
  }
}

function assignment(exported,   name, joined, usable, start, value, first) {
  first = row
  name = takeMatch("^[^ \t=]+")
  takeMatch("^[ \t]*=")
  if (rest() !~ /^[ \t]+(#|\n|[A-Za-z0-9_]+=)/) takeMatch("^[ \t]+")
  while (takeMatch("^\\\\[ \t]*\n") != "") { joined = joined "\\\n"; takeMatch("^[ \t]+") }
  usable = name ~ /^[A-Za-z_][A-Za-z0-9_]*$/
  # The shell keeps these for itself.
  if (name ~ /^(IFS|OPTIND|E?UID|PPID|SHELLOPTS|BASHOPTS|BASH_VERSINFO)$/) usable = 0
  start = position()
  if (!usable || name ~ /(^|_)[A-Z][A-Z0-9]*(_[0-9]*)*$/) {
    value = "\"" nativeValue() "\""
  } else {
    value = shellWord()
    while (isGlued(rest())) { value = value "\\" take(1); value = value shellWord() }
    stop = position()
  }
  if (!usable) { emit(": " joined value " "); return }
  count[name]++
  if (name == locate && count[name] == nth) range = start " " stop
  # The second assignment lists those that took effect, the last one first.
  emit((exported ? "export " name "; " : "") name "=" joined value)
  emit(" _rc_at_" name "=" count[name] ":" first ":$_rc_file$_rc_newline${_rc_at_" name "-}")
}

# Is this an operator inside the last word of a line, as in url=/?a=1&b=2? To rc it is text.
function isGlued(text) {
  return text ~ /^[;&|<>()][^ \t]*([ \t]+#.*)?[ \t]*\n/ && text !~ /^;([; \t\n]|[A-Za-z0-9_]+=)/
}

function singleQuoted(   text) {
  text = take(1)
  while (peek() != "" && peek() != "'") text = text takeMatch("^[^']+")
  return text take(1)
}

function shellWord(   text, c) {
  while ((c = peek()) != "" && c !~ /[ \t\n;&|()<>]/) text = text shellPart(0)
  return text
}

function shellUntil(closer, quoted,   text) {
  while (peek() != "" && peek() != closer) {
    if (closer == ")" && peek() == "(") { text = text take(1); text = text shellUntil(")", 0) }
    else text = text shellPart(quoted)
  }
  return text take(1)
}

# One character or construct of sh, unchanged but for $(NAME) and ${NAME:?message}.
function shellPart(quoted,   c, text, name) {
  c = peek()
  if (c == "\\") return take(2)
  if (c == "'" && !quoted) return singleQuoted()
  if (c == "\"" || c == "`") { take(1); return c shellUntil(c, 1) }
  if (c != "$") return match(rest(), "^[A-Za-z0-9_./-]+") ? take(RLENGTH) : take(1)
  if (match(rest(), /^\$\([A-Za-z_][A-Za-z0-9_]*\)/)) {
    text = take(RLENGTH)
    name = substr(text, 3, length(text) - 3)
    if (name ~ /[A-Z]/ || name in defined) return "${" name "}"
    return "$(_rc_variable_or_command " name ")"
  }
  if (match(rest(), /^\$[{][A-Za-z_][A-Za-z0-9_]*:?\?/)) {
    name = substr(take(RLENGTH), 3)
    sub(/:?\?$/, "", name)
    nativeDefault()
    return "${" name "}"
  }
  if (match(rest(), /^\$[{(]/)) {
    text = take(2)
    return text (text == "${" ? shellUntil("}", quoted) : shellUntil(")", 0))
  }
  return take(rest() ~ /^\$\$/ ? 2 : 1)
}

# Text as it must be written between double quotes.
function literal(text,   out) {
  while (match(text, /["`$\\]/)) {
    out = out substr(text, 1, RSTART - 1) "\\" substr(text, RSTART, 1)
    text = substr(text, RSTART + 1)
  }
  return out text
}

function nativeValue(   text, c, quoted) {
  stop = position()
  while ((c = peek()) != "") {
    if (rest() ~ /^([ \t]*(\n|;[; \t\n])|[ \t]+(#|[A-Za-z0-9_]+=))/) break
    if (c == "'") {
      quoted = singleQuoted()
      if (quoted !~ /.'$/) return text "\""
      text = text literal(substr(quoted, 2, length(quoted) - 2))
    } else if (c == "\"") {
      text = text nativeQuoted()
    } else if (match(rest(), /^(`[^`]*`|\$\([^()]*[^A-Za-z0-9_()][^()]*\))/)) {
      text = text literal(take(RLENGTH))
    } else text = text nativePart(0)
    stop = position()
  }
  return text
}

# An unclosed quote stays unclosed, for sh to report.
function nativeQuoted(   text) {
  take(1)
  while (peek() != "" && peek() != "\"") text = text nativePart(1)
  return take(1) == "" ? text "\"" : text
}

# The word of ${NAME:-word}, and its closing brace.
function nativeDefault(   text, c) {
  while ((c = peek()) != "" && c != "}" && c != "\n") {
    if (c != "\"") text = text nativePart(1)
    else text = text nativeQuoted()
  }
  if (c == "}") take(1)
  return text
}

function nativePart(quoted,   c, text, word) {
  if (match(rest(), "^[A-Za-z0-9_./-]+")) return take(RLENGTH)
  if (match(rest(), /^[ \t]*\\[ \t]*\n/)) {
    take(RLENGTH)
    takeMatch("^[ \t]+")
    return " \\\n"
  }
  if (rest() ~ /^\\["`$\\]/) return take(2)
  c = take(1)
  if (c == "\\" && !quoted) return literal(take(1))
  if (c != "$") return literal(c)
  if (peek() == "$") return literal(take(1))
  if (match(rest(), /^[A-Za-z_][A-Za-z0-9_]*/)) return "${" take(RLENGTH) "}"
  if (match(rest(), /^([{][A-Za-z_][A-Za-z0-9_]*[}]|\([A-Za-z_][A-Za-z0-9_]*\))/)) {
    text = take(RLENGTH)
    return "${" substr(text, 2, length(text) - 2) "}"
  }
  if (rest() !~ /[}]/ || !match(rest(), /^[{][A-Za-z_][A-Za-z0-9_]*:?[-+?]/)) return "\\$"
  text = take(RLENGTH)
  word = nativeDefault()
  text = substr(text, 2)
  if (sub(/:?\?$/, "", text)) return "${" text "}"
  return "${" text "\"" word "\"}"
}
