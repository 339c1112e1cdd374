"""Engineering problems of three or more objectives.

The two response surfaces are RE3-5-4 and RE3-4-7 of Tanabe and Ishibuchi, "An easy-to-use
real-world multi-objective optimization problem suite", 2020.
"""

import numpy as np
from pymoo.problems.multi.wrm import WRM
from small_budgets import Case, as_case, from_pymoo, reals

# For each objective, the coefficient of each product of variables.
CRASHWORTHINESS = [
    "1640.2823 2.3573285a 2.3220035b 4.5688768c 7.7213633d 4.4559504e",
    "6.5856 1.15a -1.0427b .9738c .8364d -.3695ad .0861ae .3628bd -.1106aa -.3437cc .1764dd",
    "-.0551 .0181a .1024b .0421c -.0073ab .024bc -.0118bd -.0204cd -.008ce -.0241bb .0109dd",
]
ROCKET_INJECTOR = [
    ".692 .477a -.687b -.08c -.065d -.167aa -.0129ab .0796bb -.0634ac -.0257bc .0877cc -.0521ad"
    " .00156bd .00198cd .0184dd",
    ".153 -.322a .396b .424c .0226d .175aa .0185ab -.0701bb -.251ac .179bc .015cc .0134ad"
    " .0296bd .0752cd .0192dd",
    ".37 -.205a .0307b .108c 1.019d -.135aa .0141ab .0998bb .208ac -.0301bc -.226cc .353ad"
    " -.0497cd -.423dd .202aab -.281aac -.342abb -.245bbc .281bcc -.184add -.281abc",
]


def polynomial(terms, x):
    total = np.zeros(len(x))
    for term in terms.split():
        coefficient = term.rstrip("abcde")
        columns = ["abcde".index(letter) for letter in term.removeprefix(coefficient)]
        total += float(coefficient) * x[:, columns].prod(axis=1)
    return total


def response_surface(name, objectives, variables):
    def function(x):
        return np.column_stack([polynomial(terms, x) for terms in objectives])

    return Case(name, function, variables, len(objectives))


def engineering_cases():
    thicknesses = [{"name": "x", "low": 1, "high": 3, "count": 5}]
    return [
        from_pymoo("carside"),
        as_case("water resources", WRM()),
        response_surface("crashworthiness", CRASHWORTHINESS, thicknesses),
        response_surface("rocket injector", ROCKET_INJECTOR, reals(4)),
    ]
