# From a yearly record to the risk of tipping under two futures. The state x rests at sqrt(1 - warming/critical), and
# loses that rest in a fold when the warming reaches `critical`. The record is synthetic: it was simulated from this
# model with r = 0.5, critical = 2 and D = 0.01.
output: results/from-record

model:
  drift: r * (1 - warming/critical - x^2)
  forcing:
    warming: min(0.01*(t - 1900), peak)
  parameters: {r: 1, critical: 3, peak: 1.6} # r and critical are first guesses
  x0: 1
  t_span: [1900, 2150]
  tipped: x < -1
  units: {t: year, warming: K}

fit:
  series: {file: from-record-synthetic.csv, time: year, value: x} # for dates, add time_units: years
  parameters: [r, critical, D]
  D: 0.1

scenarios:
  low: {parameters: {peak: 1.6}}
  high: {parameters: {peak: 1.8}}
