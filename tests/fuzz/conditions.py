"""Random conditions of `columns()` on random tables, against SQLite.

SQL has R's three-valued logic, and its AND binds more tightly than OR, as `&` does than `|`.
"""

import csv
import random
import sqlite3
from contextlib import closing

import seqdsl
from designs import compiled
from fuzz.trials import ATOMS, SIGNS, TOKEN, language, messages_are_clear
from seqdsl.data.sources import sheet_of

DESIGN = """trial <- {} + hypotheses(null = {} <= 0.2, alternative = {} >= 0.8) +
  errors(alpha = 0.05, power = 0.8) + sprt() + columns({})"""
NUMBERS = (-2, -0.5, 0, 1, 2, 2.5, 3, 65, 1e6)
TEXTS = ("OS", "PFS", "Y", "a b", "a&b|c", "é", "it's", "a,b")
# By column: the values that it may hold.
COLUMNS = {
    "AGE": NUMBERS,
    "dose mg": NUMBERS,
    "PARAMCD": TEXTS,
    "FL": TEXTS[:3],
    "ok": (True, False),
}
REVERSED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


def in_seq(rng, value):
    if isinstance(value, bool):
        return rng.choice([str(value).upper(), str(value)[0]])
    return f'"{rng.choice([value, value.swapcase()])}"' if isinstance(value, str) else f"{value:g}"


def in_sql(value):
    return "'{}'".format(value.replace("'", "''")) if isinstance(value, str) else str(float(value))


def comparison(rng):
    """As a design file has it, and as SQL does."""
    name, values = rng.choice(list(COLUMNS.items()))
    column, quoted = f"`{rng.choice([name, name.lower(), name.replace(' ', '_')])}`", f'"{name}"'
    column = column if " " in column or rng.random() < 0.2 else column.strip("`")
    if rng.random() < 0.3:
        chosen = rng.sample(values, rng.randint(1, 2))
        listed = f"c({', '.join(in_seq(rng, value) for value in chosen)})"
        if values is NUMBERS and rng.random() < 0.4:
            first = rng.randint(-2, 1)
            chosen, listed = range(first, 4), f"{first}:3"
        # In R, `%in%` is never unknown.
        return (
            f"{column} %in% {listed}",
            f"coalesce({quoted} IN ({', '.join(map(in_sql, chosen))}), 0)",
        )
    relation, value = (
        rng.choice(list(REVERSED)[: 6 if values is NUMBERS else 2]),
        rng.choice(values),
    )
    written = f"{column} {relation} {in_seq(rng, value)}"
    if rng.random() < 0.2:
        written = f"{in_seq(rng, value)} {REVERSED[relation]} {column}"
    return written, f"{quoted} {relation} {in_sql(value)}"


def condition(rng, depth=3):
    if depth == 0 or rng.random() < 0.25:
        return comparison(rng)
    (left, left_sql), (right, right_sql) = condition(rng, depth - 1), condition(rng, depth - 1)
    sign, word = rng.choice([("&", "AND"), ("|", "OR")])
    form = rng.choice(["{} {} {}", "({} {} {})"])
    return form.format(left, sign, right), form.format(left_sql, word, right_sql)


def table(rng):
    def cell(values):
        return None if rng.random() < 0.15 else rng.choice(values)

    return [[cell(values) for values in COLUMNS.values()] for _ in range(rng.randint(1, 30))]


def by_sqlite(rows, sql):
    """For each row: 1, 0 or None."""
    with closing(sqlite3.connect(":memory:")) as base:
        names = ", ".join(f'"{name}"' for name in COLUMNS)
        base.execute(f"CREATE TABLE t ({names})")
        base.executemany(f"INSERT INTO t VALUES ({', '.join('?' * len(COLUMNS))})", rows)
        return [value for (value,) in base.execute(f"SELECT {sql} FROM t ORDER BY rowid")]


def design_for(written, is_filter):
    if is_filter:
        return DESIGN.format("one_mean(sd = 1)", "mean", "mean", f"place, where = {written}")
    return DESIGN.format("one_proportion()", "p", "p", f"({written})")


def read(text, rows, folder):
    """The first column holds each row's place, counted from 0."""
    path = folder / "data.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["place", *COLUMNS], *([i, *x] for i, x in enumerate(rows))])
    design = compiled(text)["trial"].design
    sheet = sheet_of(path, design.columns.names)
    return design.outcome.read(sheet, design.columns, design.hypotheses)


def sound_condition(seed, folder):
    """As `where`, or as the response. It is refused only for the reasons that the manual gives."""
    rng = random.Random(seed)
    (written, sql), rows, is_filter = condition(rng), table(rng), rng.random() < 0.7
    # For `where`, an empty cell is unequal to any text.
    empty = ["" if is_filter and isinstance(x[0], str) else None for x in COLUMNS.values()]
    stored = [[e if x is None else x for x, e in zip(row, empty, strict=True)] for row in rows]
    truths = by_sqlite(stored, sql)
    try:
        found = read(design_for(written, is_filter), rows, folder)
    except seqdsl.SeqError as fault:
        if is_filter:
            assert 1 not in truths and "no row has" in str(fault), (written, str(fault))
        else:
            assert 0 not in truths and "could mean no" in str(fault), (written, str(fault))
        return messages_are_clear(fault)
    kept = [place for place, truth in enumerate(truths) if truth == 1]
    known = [truth for truth in truths if truth is not None]
    assert found.values.tolist() == (kept if is_filter else known), written
    assert found.reading.missing == [i + 2 for i, x in enumerate(truths) if x is None], written
    return "answered"


def damaged_condition(seed, folder):
    rng = random.Random(seed)
    tokens = TOKEN.findall(condition(rng)[0])
    others = [SIGNS, ATOMS, tokens, [""], ["&&", "||", "!", "%in%", "is.na(AGE)", "1e999:1e999"]]
    for _ in range(rng.randint(1, 2)):
        start = rng.randrange(len(tokens))
        tokens[start : start + rng.randint(0, 1)] = [rng.choice(rng.choice(others))]
    text = design_for("".join(tokens), is_filter=rng.random() < 0.7)
    if language(text.encode()) == "refused":
        return "refused"
    try:
        found = read(text, table(rng), folder)
    except seqdsl.SeqError as fault:
        return messages_are_clear(fault)
    assert all(found.values >= 0), text
    return "answered"
