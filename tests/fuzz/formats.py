"""Tables in every format that is read: with odd contents, and with damaged bytes."""

import datetime
import decimal
import io
import math
import random
import shutil
import warnings
import zipfile
from functools import cache, partial

import pandas as pd
import pyreadstat
import xlwt
from scipy import stats

import seqdsl
from designs import ROOT, trial
from fuzz.trials import messages_are_clear, numbers_in
from seqdsl import reports
from seqdsl.model.wording import Protocol
from seqdsl.monitoring.rules import monitor

ARMS = ("Médicament", "Placebo")


def write_xls(frame, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for column, name in enumerate(frame):
        for row, value in enumerate([name, *frame[name]]):
            sheet.write(row, column, None if pd.isna(value) else value)
    book.save(path)


WRITERS = {
    "csv": partial(pd.DataFrame.to_csv, index=False),
    "xlsx": partial(pd.DataFrame.to_excel, index=False),
    "xls": write_xls,
    "ods": partial(pd.DataFrame.to_excel, index=False, engine="odf"),
    "xpt": partial(pyreadstat.write_xport, file_format_version=5),
    "v8.xpt": pyreadstat.write_xport,
    "sav": pyreadstat.write_sav,
    "zsav": partial(pyreadstat.write_sav, compress=True),
    "rows.sav": partial(pyreadstat.write_sav, row_compress=True),
    "dta": pyreadstat.write_dta,
    "old.dta": partial(pd.DataFrame.to_stata, version=114, write_index=False),
    "parquet": pd.DataFrame.to_parquet,
}
# Nothing here writes these formats, so there is one file of each.
SAVED = {"sas7bdat": ROOT / "tests/data/saved/rows.sas7bdat"}
# Each is the values of one column.
ODD = (
    [math.inf, -math.inf, math.nan, 1e308, 5e-324, -0.0],
    [2**62, -(2**62), 0],
    [True, False],
    [None],
    ["", " ", "é" * 100, "a\nb", '"', "a,b;c", "=1+1", "#REF!", "NA"],
    [datetime.date(1, 1, 1), datetime.date(9999, 12, 31), None],
    [datetime.datetime(2026, 1, 1, 12), None],
    [pd.Timestamp("2026-01-01 00:00:00.000000001", tz="Asia/Tokyo")],
    [datetime.time(12, 30)],
    [datetime.timedelta(days=3, microseconds=1), None],
    [decimal.Decimal("1.50"), decimal.Decimal("-12345678901234567890.12")],
    [b"\xff\x00", b"1"],
    [[1, 2], []],
    [{"a": 1}, {"a": 2}],
)


@cache
def two_means():
    return trial(
        f"two_means(sd = 1, arms = c{ARMS}) + columns(AVAL ~ ARM)",
        "hypotheses(null = difference <= 0, alternative = difference >= 0.2)",
        "errors(alpha = 0.025, power = 0.9) + group_sequential(looks = 2, efficacy = spend_obf())",
    )


def participants(rng):
    """Two complete rows for each arm, and others that may lack their value."""
    arms = [*ARMS, *ARMS, *rng.choices(ARMS, k=rng.choice([0, 3, 40, 300]))]
    scale = rng.choice([1, 1, 1e-7, 1e9])
    values = [
        math.nan if row > 3 and rng.random() < 0.1 else scale * rng.gauss(0, 1)
        for row in range(len(arms))
    ]
    names = [f"S-{row}" for row in range(len(arms))]
    return pd.DataFrame({"USUBJID": names, "ARM": arms, "AVAL": values})


def saved(frame, ending, stem):
    """The file's path, or None if the format cannot hold this table."""
    path = stem.with_name(f"{stem.name}.{ending}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            WRITERS[ending](frame, str(path))
    except Exception:
        return None
    return path


def monitored(procedure, *data, **marks):
    """The result, once it is seen to hold no NaN and to make a report."""
    result = monitor(procedure, *data, **marks)
    assert not any(map(math.isnan, numbers_in(vars(result)))), "NaN"
    assert reports.interim(Protocol(), procedure, result, brief=False).blocks
    return result


def odd_contents(seed, folder, ending=None):
    """Odd columns that are not read change nothing: the test is SciPy's t-test."""
    rng, path = random.Random(seed), None
    ending, is_read = ending or rng.choice([*WRITERS, "parquet", "xlsx"]), rng.random() < 0.25
    while path is None:
        frame = participants(rng)
        for name in [rng.choice(list(frame))] if is_read else ["ODD1", "ODD2"]:
            frame[name] = pd.Series(rng.choices(rng.choice(ODD), k=len(frame)))
        path = saved(frame[rng.sample(list(frame), len(frame.columns))], ending, folder / "data")
    try:
        result = monitored(two_means(), path)
    except seqdsl.SeqError as fault:
        assert is_read, (ending, frame, str(fault))
        return messages_are_clear(fault)
    if not is_read:
        samples = (frame.AVAL[arm == frame.ARM].dropna() for arm in ARMS)
        expected = stats.norm.isf(stats.ttest_ind(*samples, alternative="greater").pvalue)
        assert math.isclose(result.path[0]["statistic"], expected, abs_tol=1e-6), (ending, frame)
        assert len(result.data[0]["missing_rows"]) == frame.AVAL.isna().sum(), (ending, frame)
    return "answered"


def damaged(rng, content):
    """Most damage keeps the length, since a change of it is seen at once."""
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 8])):
        start = rng.randrange(min(len(content), rng.choice([300, 1500, 1 << 30])))
        start = rng.choice([start, start, len(content) - 1 - start])
        count = rng.choice([1, 1, 2, 4, 8])
        new = rng.choice(
            [rng.randbytes(count), b"\xff" * count, bytes(count), b"\x7f", b"9" * count]
        )
        content[start : start + (len(new) if rng.random() < 0.9 else 0)] = new
    return bytes(content)


def damaged_inside(rng, content):
    """An archive that is sound, and has one damaged part."""
    source, target = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    chosen = rng.choice([name for name in source.namelist() if "theme" not in name])
    with zipfile.ZipFile(target, "w") as archive:
        for name in source.namelist():
            part = source.read(name)
            if name == chosen and (rng.random() < 0.3 or b'"' not in part):
                part = damaged(rng, part)
            elif name == chosen:
                # Between quotation marks are the attributes' values.
                pieces = part.split(b'"')
                values = [b"", b"0", b"-1", b"9" * 12, b"s", b"e", b"b", b"d", b"A1", b"ZZZ999999"]
                pieces[rng.randrange(1, len(pieces), 2)] = rng.choice(values)
                part = b'"'.join(pieces)
            archive.writestr(name, part)
    return target.getvalue()


def damage(rng, path):
    content = path.read_bytes()
    is_archive = content.startswith(b"PK")
    path.write_bytes(
        (damaged_inside if is_archive and rng.random() < 0.7 else damaged)(rng, content)
    )


def damaged_format(seed, folder, ending=None):
    """A changed byte may be a changed value, which nothing can see. But a cut must be seen."""
    rng = random.Random(seed)
    ending = ending or rng.choice([*WRITERS, *SAVED, *SAVED, "xlsx"])
    if ending in SAVED:
        path = shutil.copy(SAVED[ending], folder / f"data.{ending}")
    else:
        path = saved(participants(rng), ending, folder / "data")
    # Text and transport files do not count their rows.
    is_cut = rng.random() < 0.2 and not ending.endswith(("csv", "xpt"))
    if is_cut:
        whole, content = monitored(two_means(), path), path.read_bytes()
        path.write_bytes(content[: rng.randrange(len(content))])
    else:
        damage(rng, path)
    try:
        result = monitored(two_means(), path)
    except seqdsl.SeqError as fault:
        return messages_are_clear(fault)
    assert not is_cut or result.path == whole.path, ending
    return "answered"
