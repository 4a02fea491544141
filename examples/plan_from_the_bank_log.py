"""Fit the Anonymous Bank's February, test it on March, and search for a roster.

The logs are by Ilan Guedj and Avi Mandelbaum, Technion. They are not part of holdtime: put them in
the `data` folder of the one that HOLDTIME_SHARED names.
"""

import os
from pathlib import Path

from holdtime.optimization import optimize
from holdtime.scenarios import fit
from holdtime.validation.backtesting import backtest

DATA = Path(os.environ.get("HOLDTIME_SHARED", Path(__file__).parents[2] / "shared")) / "data"

if __name__ == "__main__":
    february = fit(DATA / "anonymous_bank_1999_02.txt")
    print(february.summary)
    print(backtest(february, DATA / "anonymous_bank_1999_03.txt").summary)
    result = optimize(february.scenario, ["erlang_c", "erlang_a", "roster_search"])
    for score in result.candidates:
        print(
            f"{score.name}: cost {score.cost:g}, service level {score.simulated['service_level']}"
        )
    print(result.summary)
