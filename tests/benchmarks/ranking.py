"""The best of the nine estimators, for the sample sizes and shape ranges of Bates's Appendix C."""

from tests.benchmarks import print_row
from twin.policies.estimation.selection import NINE, ranking

SHORT = dict(zip(NINE, ("MLE", "KME", "PEXE", "FRWE", "KLM", "WH", "BE", "MPMLE", "ROSS"), strict=True))

if __name__ == "__main__":
    for size, suspended in ((10, range(1, 10)), (30, (1, 3, 6, 9, 12, 15, 18, 21, 24, 27, 28, 29))):
        for count in suspended:
            standings = [ranking(size, size - count, shapes, 1000) for shapes in ((1, 1.45), (2.5, 2.95), (4, 4.45))]
            print_row(size, count, *(SHORT[best.estimator] + "*" * second.tied for best, second, *_ in standings))
