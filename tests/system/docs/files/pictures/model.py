def evaluate(designs):
    return designs[:, [0, 3]]
