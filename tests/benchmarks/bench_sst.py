"""The share of the exact hypervolume that the search reaches, on Table 1 and on random networks."""

import numpy as np
from timing import finish, heading, report

from plugins.sst.studies import random_network, share_of_exact_hypervolume

heading("sst: per cent of the exact hypervolume after 140,000 evaluations")
shares = share_of_exact_hypervolume("example:sst", seeds=range(11))
report("Table 1, worst of 11 seeds", 100 * min(shares), at_least=99.8)
report("Table 1, median", 100 * np.median(shares))
shares = [share_of_exact_hypervolume(random_network(seed))[0] for seed in range(10)]
report("10 random networks of 11 telescopes, worst", 100 * min(shares))
report("10 random networks of 11 telescopes, median", 100 * np.median(shares))
finish()
