"""CPU-time profiles on a subset of the f3 cases, with correct and with unconverted gradients.

The middle panel counts only end points that are critical. The right one counts every run that
returns, as the authors' script does. Both imitate our reading of that script and are not runs of
it. The unconverted runs have the cap max_iterations, where the script allows 1000.
"""

import pandas as pd

from rppm.study import plotting


def aggregate(experiment):
    runs = experiment["runs"]
    is_wrong = runs["method"].str.endswith(", unconverted")
    imitation = runs[is_wrong | runs["method"].eq("Adap-RPPM")]
    imitation = imitation.assign(method=imitation["method"].str.removesuffix(", unconverted"))
    variants = {
        "correct gradients": runs[~is_wrong],
        "unconverted, checked": imitation,
        "unconverted, unchecked": imitation.assign(solved=True),
    }
    figure, row = plotting.panels(3, height=2.9, sharey=True)
    points = [
        plotting.draw_profile(axes, variant, "seconds", title).assign(panel=title)
        for axes, (title, variant) in zip(row, variants.items(), strict=True)
    ]
    plotting.legend_below(figure, row[0], columns=3)
    return figure, pd.concat(points)
