# gnuplot -c plot.gp LOG PICTURE: a dot for each case of the log in which the far field ran.
set terminal pngcairo noenhanced font 'sans,10' size 760, 440
set output ARG2
set logscale xy
set format xy '%.0e'
set xrange [*:*] reverse
set yrange [1e-4:2<*]
set xlabel 'tolerance'
set ylabel 'error over tolerance'
set grid lt 1 lc rgb '#e4e4e4'
set key outside top center horizontal

is_random(strengths) = strstrt(' mixed positive alternating one decades ', ' '.strengths.' ') > 0
# Dots of one tolerance are spread sideways, and those below the plot lie on its edge.
beside(tolerance, side) = tolerance * 10**(side * (0.03 + 0.3 * rand(0)))
height(wanted) = wanted && $9 > 0 ? ($8 > 1e-4 ? $8 : 1e-4) : NaN

plot ARG1 using (beside($7, 1)):(height(is_random(strcol(5)))) \
       title 'random' with points pt 7 ps 0.4 lc rgb '#0072b2', \
     '' using (beside($7, -1)):(height(!is_random(strcol(5)))) \
       title 'structured' with points pt 7 ps 0.4 lc rgb '#d55e00', \
     1 title 'the promise' lw 2 lc rgb 'black', \
     1 / 30.0 title '1/30' dt 2 lc rgb 'black'
