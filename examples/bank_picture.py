"""Draw the README's picture: python examples/bank_picture.py docs/images/bank.png"""

import sys

from matplotlib.figure import Figure

from holdtime.optimization import optimize
from holdtime.validation.reports import plot_by_period, plot_staffing

best = optimize("bank").recommended
figure = Figure((9, 4.6), dpi=110, layout="constrained")
top, bottom = figure.subplots(2, sharex=True)
plot_staffing(best.simulation, list(best.candidate.plan["required"].values()), ax=top)
plot_by_period(best.simulation, ax=bottom)
top.label_outer()
figure.savefig(sys.argv[1])
