"""A damaged example is read or refused with an InputError, and never gives another exception."""

import gzip
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from fieldfold.errors import InputError
from fieldfold.formats import read

NAMES = [
    "cst_copol.txt", "cst_dir3.txt", "cst_v21.ffs", "dipole.uan", "feko_uv.ffe", "feko_v1.ffe",
    "hfss_unit_mm.fld", "nec_avg_one_cut.out", "nec_pt_incidences.out", "nsi_azel.txt", "panel.msi",
    "ticra_frequency_range.grd", "ticra_title_with_numbers.cut",
]  # fmt: skip
WORDS = ["", "0", "-1", "nan", "inf", "1e308", "1e-320", "99999999999", "x", "\n", ",", "***"]
TRIALS = 25


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.errors.FieldfoldWarning")
@pytest.mark.parametrize("name", NAMES)
def test_words_that_are_replaced(name, save):
    text = gzip.decompress((Path(__file__).parent / "files" / f"{name}.gz").read_bytes()).decode()
    # Most of the damage goes to the headers and cards, where a reader has the most to decide.
    lines = [line for line in re.finditer(r".+", text) if re.search("[a-df-z]", line[0], re.I)]
    lines += list(re.finditer(r".+", text[:300]))
    places = [
        (line.start() + word.start(), line.start() + word.end())
        for line in lines
        for word in re.finditer(r"[-+.\d]\S*" if "DATA CARD" in text else r"\S+", line[0])
    ]
    rng = np.random.default_rng(0)
    for start, end in rng.choice(places, TRIALS):
        damaged = text[:start] + rng.choice(WORDS) + text[end:]
        with suppress(InputError):
            read(save(damaged, name))
