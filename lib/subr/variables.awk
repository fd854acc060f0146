# Prints the rc.conf variables that a script reads, given its name (-v stem=NAME). The input is
# one line with the names that rc.conf assigns, and then the script.

NR == 1 { assigned = $0; next }
/^[ \t]*#/ { next }

{
  text = $0
  gsub(/\$[{]name[}]/, stem, text)
  rest = text
  while (match(rest, /(\$[{]?|checkyesno[ \t]+"?)[A-Za-z_][A-Za-z0-9_]*\$?/)) {
    word = substr(rest, RSTART, RLENGTH)
    rest = substr(rest, RSTART + RLENGTH)
    # The start of a name that eval completes.
    if (sub(/\$$/, "", word)) { rest = "$" rest; if (word ~ /_$/) continue }
    sub(/^(\$[{]?|checkyesno[ \t]+"?)/, "", word)
    read[word] = 1
  }
  # The end of such a name, as in redis_${profile}_port.
  while (match(text, /[}]_[A-Za-z0-9_]+/)) {
    ending[substr(text, RSTART + 1, RLENGTH - 1)] = 1
    text = substr(text, RSTART + RLENGTH)
  }
}

END {
  n = split("flags program user group groups env env_file chdir chroot nice umask prepend limits setup", list)
  for (i = 1; i <= n; i++) standard[stem "_" list[i]] = 1
  for (word in read) if (index(word, stem "_") == 1) print word
  n = split(assigned, list)
  for (i = 1; i <= n; i++) {
    word = list[i]
    if (word in read || word in standard) print word
    else if (index(word, stem "_") == 1) {
      for (end in ending) if (substr(word, length(word) - length(end) + 1) == end) print word
    }
  }
}
