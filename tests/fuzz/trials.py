"""Each trial takes a seed, and ends in a sound answer or a clear message. Anything else raises."""

import math
import random
import re
from collections.abc import Mapping

import seqdsl
from designs import ROOT, compiled
from fuzz.random_designs import Writer
from fuzz.random_files import FileWriter
from fuzz.random_trials import TrialWriter
from seqdsl import documents, reports
from seqdsl.audit.audited import audited
from seqdsl.language.evaluator import evaluate
from seqdsl.language.formatter import formatted
from seqdsl.language.parser import parse
from seqdsl.language.reader import source_of
from seqdsl.language.source import Source
from seqdsl.model.wording import Protocol
from seqdsl.monitoring.rules import monitor
from seqdsl.publishing import protocol_document
from seqdsl.report.templates import standard
from seqdsl.report.terminal import as_text
from seqdsl.vocabulary import VOCABULARY

CHANCES = ("reject", "accept", "no_decision")
TOKEN = re.compile(r"\"[^\"\n]*\"|[\w.]+|<-|[<>=!]=|\s+|.", re.DOTALL)
SIGNS = [*"()+-*/^:,=~|#`'\"\\\n;{}[]$%&!<>“”−≤\0\t\u2028\ufeff", "<-", "==", ">=", "\\u{", "\\x"]
ATOMS = ["0", "-1", "1", "3", "0.5", "1e308", "1e999", "1e-320", "10L", "Inf", "-Inf", "NA", "NULL"]
ATOMS += ["TRUE", "'a'", "''", "c()", "list()", "p", "trial", "``", "0x10", "1:3", "c(a = 1)"]
FUNCTIONS = ["c", "list", "seq", "rep", "log", "exp", "sqrt", "qnorm", "pnorm"]
NAMES = ["by", "length.out", "from", "to", "times", "each", "base", "mean", "sd", "lower.tail"]
CELLS = [*ATOMS, "", "1,5", "1.234,5", "1e99", "-1e99", "1e-200", "yes", "٣", "²", "A", "Control"]


def messages_are_clear(fault):
    assert fault.diagnostics
    for each in fault.diagnostics:
        assert not re.search(r"\bnan\b|\bNone\b|<seqdsl|np\.|\d{25}", f"{each.message} {each.hint}")
    return "refused"


def numbers_in(value):
    if isinstance(value, seqdsl.Estimate):
        yield from numbers_in([value.value, value.error])
    elif isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from numbers_in(each)
    elif isinstance(value, float):
        yield value


def assert_sound(procedure):
    rows, constants = procedure.operating(), procedure.constants()
    assert not any(map(math.isnan, numbers_in([rows, constants, procedure.looks()]))), "NaN"
    for row in rows:
        if "reject_by_arm" in row:
            each = [chance.value for chance in row["reject_by_arm"]]
            assert max(each) - 1e-6 <= row["reject"].value <= min(1, sum(each) + 1e-6), row
        elif "reject" in row:
            chances = [row[key].value for key in CHANCES]
            # What an open-ended recursion leaves running is in the error, and in no decision.
            left = row["reject"].error if row["reject"].method == "quadrature" else 0
            assert min(chances) >= 0 and -1e-6 - min(left or 0, 1e-3) < sum(chances) - 1 < 1e-6, row
        if row.get("asn") is not None:
            assert (
                0
                < row["asn"].value
                <= float(procedure.headline().get("max_n") or math.inf) * (1 + 1e-6)
            ), row


def assert_sound_trial(trial):
    if sum(len(each.levels) for each in trial.hypotheses) < 60:
        assert not any(map(math.isnan, numbers_in(trial.records()))), "NaN"
    for row in trial.operating():
        each = [chance.value for chance in row["reject"].values()]
        assert 0 <= row["reject_all"].value <= min(each), row
        assert max(each) <= row["reject_any"].value <= min(1, sum(each) + 1e-9), row


def design(text, audit=True):
    try:
        study = compiled(text)
        for procedure in study.values():
            (assert_sound_trial if procedure.is_trial else assert_sound)(procedure)
        audits = [audited(procedure) for procedure in study.values() if audit]
        assert not [each.audit.failures for each in audits if each.audit.failures]
        words = as_text(documents.brief(list(study.values()), study), 100)
        assert not re.search(r"\b(nan|inf|None)\b", words), words
        if audit:
            protocol_document(study, standard(), audits)
    except seqdsl.SeqError as fault:
        return messages_are_clear(fault)
    return "answered"


def usual_design(seed):
    return Writer(seed).design()


def extreme_design(seed):
    return Writer(seed, wildness=0.12).design()


def usual_file(seed):
    return FileWriter(seed).file()


def usual_trial(seed):
    return TrialWriter(seed).trial()


def extreme_trial(seed):
    return TrialWriter(seed, wildness=0.03).trial()


def expression(rng, depth):
    kind = rng.random()
    if depth == 0 or kind < 0.3:
        return rng.choice(ATOMS)
    if kind < 0.55:
        sign = rng.choice(["+", "-", "*", "/", "^", ":", "==", "<=", "|", "~"])
        return f"({expression(rng, depth - 1)} {sign} {expression(rng, depth - 1)})"
    name = rng.choice(rng.choice([FUNCTIONS, list(VOCABULARY)]))
    keys = [*VOCABULARY[name].parameters, "p"] if name in VOCABULARY else NAMES
    arguments = [
        f"{rng.choice(keys)} = " * (rng.random() < 0.6) + expression(rng, depth - 1)
        for _ in range(rng.randint(0, 3))
    ]
    return f"{name}({', '.join(arguments)})"


def damaged_bytes(rng, content):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(content) + 1)
        content[start : start + rng.choice([0, 1, 9, 999])] = rng.randbytes(rng.randint(0, 2))
    return bytes(content)


def damaged_file(seed):
    rng = random.Random(seed)
    if seed % 2:
        return f"x <- {expression(rng, 3)}\n".encode()
    files = [*sorted(ROOT.glob("examples/*.seq")), *sorted(ROOT.glob("templates/starters/*"))]
    tokens = TOKEN.findall(rng.choice(files).read_text("utf-8"))
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(tokens))
        other = rng.choice([SIGNS, ATOMS, tokens, [expression(rng, 2)], [""]])
        tokens[start : start + rng.randint(0, 1)] = [rng.choice(other)]
    content = "".join(tokens).encode(rng.choice(["utf-8", "utf-8", "utf-16"]))
    return damaged_bytes(rng, content) if rng.random() < 0.15 else content


def language(content):
    try:
        source = source_of("fuzz.seq", content)
        once = formatted(source)
        assert formatted(Source.of("fuzz.seq", once)) == once
        if faults := evaluate(parse(source), VOCABULARY).faults:
            raise seqdsl.SeqError(*faults)
    except seqdsl.SeqError as fault:
        assert "fuzz.seq" in str(fault)
        return messages_are_clear(fault)
    return "answered"


def summary(procedure, rng, drift, scale):
    """In any of its forms, whether or not it suits the design."""
    most = max(6, round(1.2 * procedure.typical_n))
    half = sorted(rng.sample(range(1, most // 2 + 3), rng.randint(1, 4)))
    columns = {"events" if procedure.outcome.units == "events" else "n": [2 * n for n in half]}

    def each(value):
        return [value(n) for n in half]

    def counts():
        chance = rng.choice([0, 0.1, 0.5, 1])
        return each(lambda n: round(chance * n))

    arms = {"n_treatment": half, "n_control": half}
    means = {f"mean_{arm}": each(lambda _: rng.gauss(0, scale)) for arm in ("treatment", "control")}
    columns |= rng.choice(
        [
            {},
            {"z": each(lambda _: rng.gauss(drift, 2))},
            {"z": each(lambda _: rng.gauss(1, 1)), "spending_time": each(lambda n: n / half[-1])},
            {"p_one_sided": each(lambda _: rng.random() ** rng.choice([1, 5, 300]))},
            {"estimate": each(lambda _: rng.expovariate(1)), "se": each(lambda _: scale)},
            {"events": counts()},
            arms | {"events_treatment": counts(), "events_control": counts()},
            arms | means | {"sd_treatment": each(lambda _: scale), "sd_control": half},
        ]
    )
    return [",".join(map(str, row)) for row in [columns, *zip(*columns.values(), strict=True)]]


def summary_by_arm(procedure, rng):
    """Arms leave at random, whatever the rule says."""
    sizes = [round(n * rng.uniform(0.85, 1.1)) for n in procedure.sizes.pair]
    lines, arms, blinded = [], list(procedure.arms), rng.random() < 0.15
    for n in sizes[: rng.randint(1, len(sizes))]:
        lines += [f"{arm},{n}" + f",{rng.gauss(1.2, 1):.2f}" * (not blinded) for arm in arms]
        arms = rng.sample(arms, rng.randint(1, len(arms)))
    return ["arm,n" + ",z" * (not blinded), *lines]


def table(procedure, rng):
    """Data for this outcome, which may well be constant or very few."""
    if procedure.engine == "treatments":
        return summary_by_arm(procedure, rng)
    clause, arms = procedure.outcome.clause, list(getattr(procedure.outcome, "arms", ()))
    scale, drift = rng.choice([0, 1, 1, 1, 1e-9, 1e9]), rng.choice([0, 0, 1, -1, 30])
    chance = rng.choice([0, 0.2, 0.5, 0.9, 1])

    def value(arm):
        if "proportion" in clause or "rate" in clause:
            return int(rng.random() < chance) * (rng.randint(1, 4) if "rate" in clause else 1)
        if clause == "preferences" and not procedure.outcome.cuts:
            return rng.choice("A0B") if rng.random() < chance else "A"
        if clause == "survival":
            return (
                f"{rng.expovariate(1 + abs(drift) * arm) * scale:.2g},{int(rng.random() < chance)}"
            )
        return f"{rng.gauss(drift * (1 - arm), scale):.3g}"

    count = rng.choice([0, 1, 2, 3, 7, 20, 60, 300])
    if procedure.takes_final and rng.random() < 0.5:
        return summary(procedure, rng, drift, scale)
    if clause == "vaccine_cases":
        return ["arm", *(arms[rng.random() < chance] for _ in range(count))]
    if not arms or clause == "preferences":
        return ["y", *(str(value(0)) for _ in range(count))]
    order = [rng.randrange(len(arms)) for _ in range(count)]
    header = "arm,time,event" if clause == "survival" else "arm,y"
    return [header, *(f"{arms[arm]},{value(arm)}" for arm in order)]


def damaged_table(rng, lines):
    rows = [line.split(",") for line in lines]
    for _ in range(rng.randint(1, 3)):
        row = rng.choice(rows)
        start = rng.randrange(len(row) + 1)
        row[start : start + rng.choice([0, 1, 1, 1])] = [rng.choice(rng.choice([CELLS, SIGNS]))]
    content = "\n".join(map(rng.choice(",,;\t").join, rows)).encode(rng.choice(["utf-8", "utf-16"]))
    return damaged_bytes(rng, content) if rng.random() < 0.3 else content


def monitoring(procedure, seed, path):
    rng = random.Random(seed)
    lines = table(procedure, rng)
    path.write_bytes(damaged_table(rng, lines) if seed % 2 else "\n".join(lines).encode())
    try:
        final, overrun = (procedure.takes_final and rng.random() < x for x in (0.3, 0.1))
        result = monitor(procedure, path, final=final, overrun=overrun)
        assert not any(map(math.isnan, numbers_in(vars(result)))), "NaN"
        report = reports.interim(Protocol(), procedure, result, brief=False)
        assert report.blocks
    except seqdsl.SeqError as fault:
        return messages_are_clear(fault)
    return "answered"
