import platypus


class Crates(platypus.Problem):
    def __init__(self, limit):
        super().__init__(2, 2)
        self.types[:] = platypus.Integer(0, limit)

    def evaluate(self, solution):
        small, large = solution.variables
        solution.objectives[:] = [small + 3 * large, -small - 4 * large]
