# Error over allowed error, from a log of FMM_TEST_LOG. Exits with 1 if any case missed.
# Columns: seed, subject, request, points, strengths, sources, tolerance, error over allowed error,
# far field ran, repeats, seconds.

function is_random(strengths) { return strengths ~ /^(mixed|positive|alternating|one|decades)$/ }

function percent(part, whole) { return whole > 0 ? 100 * part / whole : 0 }

# Keeps the rows sorted.
function add_row(row,    i) {
  known[row] = 1
  for (i = ++row_count; i > 1 && rows[i - 1] > row; --i) rows[i] = rows[i - 1]
  rows[i] = row
}

{
  ratio = $8 ~ /inf|nan/ ? 1e300 : $8 + 0
  row = sprintf("%-18s %-25s %-10s", $2, $3, is_random($5) ? "random" : "structured")
  if (!(row in known)) add_row(row)
  # The nearest even power of ten.
  digits = 2 * int(-log($7) / log(10) / 2 + 0.5)
  digits = digits < 2 ? 2 : digits > 12 ? 12 : digits
  if (digits > most_digits) most_digits = digits
  if (!((row, digits) in worst) || ratio > worst[row, digits]) worst[row, digits] = ratio
  if (NR == 1 || ratio > largest) { largest = ratio; largest_case = $0 }
  misses += ratio > 1
  far += $9
  tight += $9 && ratio > 1 / 30
  repeated += $10 > 0
  seconds += $11
}

END {
  printf "%-55s", "largest error over tolerance"
  for (digits = 2; digits <= most_digits; digits += 2) printf " %9s", "1e-" digits
  print ""
  for (i = 1; i <= row_count; ++i) {
    printf "%s", rows[i]
    for (digits = 2; digits <= most_digits; digits += 2) {
      if ((rows[i], digits) in worst) printf " %9.2g", worst[rows[i], digits]
      else printf " %9s", ""
    }
    print ""
  }
  printf "\n%d cases in %.0f s, %d with a far field, %d above the tolerance\n", NR, seconds, far, misses
  printf "largest: %.3g [<= 1], in: %s\n", largest, largest_case
  printf "above 1/30 where the far field ran: %.1f%% [>= 90%%]\n", percent(tight, far)
  printf "repeated by the check: %.2f%% [< 1%%]\n", percent(repeated, NR)
  exit misses > 0
}
