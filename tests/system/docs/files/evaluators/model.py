from pathlib import Path


def evaluate(designs):
    return designs * [float(price) for price in Path("table.csv").read_text().split(",")]
