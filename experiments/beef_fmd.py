"""Cao, Klijn and Gleeson (2003): Tables 2 and 3 beside ours, then uncertainty."""

import pandas as pd

import agjax
from experiments.common import arguments, show

# Model-transcribed, A$m: revenue, cost, and the changes in producer, consumer and net surplus. Table 2's last
# columns repeat Table 3's, so its consumer and net figures come from the paper's prose.
PAPER = {
    "30 years": {
        "A": (75984, 61213, 0, 0, 0),
        "B": (71730, 61353, -4394, 1986, -2408),
        "C": (69416, 61334, -6689, 2897, -3792),
        "D": (76147, 61317, 0, 0, 0),
        "E": (69272, 61288, -6846, 2946, -3900),
        "F": (69547, 61267, -6549, 2703, -3846),
        "G": (76092, 61219, 0, 0, 0),
        "H": (73247, 61272, -2897, 1352, -1545),
        "H.victoria": (9875, 8313, -448, 485, 37),
        "H.rest": (63372, 52959, -2449, 867, -1582),
    },
    "the first year": {
        "A": (5787, 4662, 0, 0, 0),
        "B": (1747, 4299, -3677, 973, -2703),
        "C": (1682, 4298, -3741, 1046, -2695),
        "D": (5799, 4670, 0, 0, 0),
        "E": (1675, 4296, -3750, 1053, -2698),
        "F": (1668, 4306, -3767, 1048, -2719),
        "G": (5795, 4662, 0, 0, 0),
        "H": (3256, 4462, -2339, 678, -1662),
        "H.victoria": (227, 575, -501, 67, -433),
        "H.rest": (3029, 3888, -1839, 610, -1228),
    },
}
ACCOUNTS = [
    ("level", "revenue"),
    ("level", "cost"),
    ("welfare", "producer"),
    ("welfare", "consumer"),
    ("welfare", "net"),
]


def published_tables(model: agjax.Model) -> None:
    values = agjax.run(model, of=["level*", "welfare*"]).set_index(["scenario", "variable"])["value"]
    for number, (span, suffix) in enumerate((("30 years", ""), ("the first year", "_year1")), 2):
        rows = {}
        for case, printed in PAPER[span].items():
            ours = [values[case[0], f"{kind}{suffix}.{account}{case[1:]}"] for kind, account in ACCOUNTS]
            rows[case] = [float(x) for pair in zip(printed, ours, strict=True) for x in pair]
        columns = pd.MultiIndex.from_product([[account for _, account in ACCOUNTS], ["paper", "ours"]])
        show(
            f"Table {number}: present values over {span}, A$m. A and B were used in fitting",
            pd.DataFrame(rows, columns).T,
            0,
        )


def female_limit(model: agjax.Model) -> None:
    def net(limit: int) -> pd.Series:
        limited = model.with_options(overrides={"female_limit": limit})
        return agjax.run(limited, ["B", "C", "E", "F", "H"], "welfare.net").set_index("scenario")["value"]

    show(
        "Net welfare, A$m, as the paper prints it and with breeders drawn only from heifers",
        pd.DataFrame({"as printed": net(0), "heifers only": net(1)}),
        1,
    )


def uncertain_outbreak(model: agjax.Model, draws: int) -> None:
    found = agjax.uncertainty(
        model, draws, of=["welfare.net", "welfare.producer"], scenario=["E", "H"], sampling="sobol"
    ).summary
    columns = ["mean", "sd", "q025", "q975", "p_beats_E", "rejected"]
    show(
        f"Uncertain demand elasticities and closure length, A$m ({draws} draws)",
        found.set_index(["scenario", "variable"])[columns],
    )


def main() -> None:
    given, model = arguments(__doc__), agjax.load("beef-fmd")
    published_tables(model)
    agjax.plot.herd(model, ["A", "B", "C"]).savefig(given.out / "beef_fmd_paths.png", dpi=130)
    agjax.plot.herd(model, ["G", "H"], "victoria").savefig(given.out / "beef_fmd_victoria.png", dpi=130)
    female_limit(model)
    uncertain_outbreak(model, 16 if given.quick else 256)


if __name__ == "__main__":
    main()
