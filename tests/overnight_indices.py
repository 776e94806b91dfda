"""QuantLib's overnight indices by our names, in every version of it that we support."""

import QuantLib as ql


def saron(*curve):
    return ql.OvernightIndex("SARON", 0, ql.CHFCurrency(), ql.Switzerland(), ql.Actual360(), *curve)


OVERNIGHT = {  # QuantLib's index, the spot and payment lags, and payments a year
    "SOFR": (ql.Sofr, 2, 2, 1),
    "ESTR": (ql.Estr, 2, 1, 1),
    "SONIA": (ql.Sonia, 0, 0, 1),
    "TONA": (getattr(ql, "Tonar", None) or ql.Tona, 2, 2, 1),
    "SARON": (getattr(ql, "Saron", saron), 2, 2, 1),
    "CORRA": (ql.Corra, 1, 1, 2),
    "AONIA": (ql.Aonia, 1, 2, 1),
}
