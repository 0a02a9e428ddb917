"""Match a call's arguments to a declaration, and build the clause."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from seqdsl.language import syntax
from seqdsl.language.arguments import WrongKind
from seqdsl.language.declaration import Declaration, DesignError
from seqdsl.language.diagnostics import Diagnostic, SeqError, error, listing, suggest
from seqdsl.language.values import Quoted, Term, Value, describe


def match_arguments(
    call: syntax.Call, names: Sequence[str], positional: int, any_name: bool = False
) -> tuple[dict[str, syntax.Argument], list[Diagnostic]]:
    """Named arguments first, in full; then unnamed ones into the free leading places."""
    function = call.function.name
    matched: dict[str, syntax.Argument] = {}
    faults = []
    for argument in call.arguments:
        if argument.name is None:
            continue
        name, span = argument.name.name, argument.name.span
        if name in matched:
            faults.append(Diagnostic(span, f"`{name}` is given twice", "keep one of them"))
        elif name in names or any_name:
            matched[name] = argument
        else:
            near = suggest(name, names)
            hint = f"did you mean `{near.meant}`?" if near else f"it takes {listing(names, 'and')}"
            message = f"{function}() has no argument `{name}`"
            faults.append(Diagnostic(span, message, hint, suggestion=near))
    free = [name for name in names[:positional] if name not in matched]
    for index, argument in enumerate(call.arguments):
        if argument.name is None and free:
            matched[free.pop(0)] = argument
        elif argument.name is None:
            faults.append(_unnamed(call, index, [name for name in names if name not in matched]))
            break
    return matched, faults


def _unnamed(call: syntax.Call, index: int, unused: Sequence[str]) -> Diagnostic:
    argument, function = call.arguments[index], call.function.name
    before = call.arguments[index - 1].value if index else None
    if before and before.span.text == "0" and before.span.end + 1 == argument.span.start:
        hint = f"write decimals with a point: 0.{argument.span.text}"
        return Diagnostic(argument.span, "a comma separates arguments", hint)
    if not unused and function != "scenarios":
        return Diagnostic(argument.span, f"{function}() takes no more arguments")
    example = f"{unused[0] if unused else 'p'} = {argument.span.text[:40]}"
    others = f"; the other names are {listing(unused[1:], 'and')}" if unused[1:] else ""
    return Diagnostic(
        argument.span, f"this argument of {function}() needs a name", f"as in `{example}`{others}"
    )


def _match_rest(
    declaration: Declaration, call: syntax.Call, names: Sequence[str]
) -> tuple[dict[str, syntax.Argument], list[Diagnostic]]:
    """Unnamed arguments get their positions for names."""
    unnamed = [each for each in call.arguments if not each.name]
    named = tuple(each for each in call.arguments if each.name)
    matched = {str(index): each for index, each in enumerate(unnamed)}
    if names:
        options, faults = match_arguments(replace(call, arguments=named), names, 0)
        return matched | options, faults
    hint = "label() gives a design its title" if declaration.role == "statement" else ""
    message = f"{declaration.name}() takes its arguments without names"
    return matched, [Diagnostic(each.span, message, hint) for each in named]


def build(
    declaration: Declaration, call: syntax.Call, evaluate: Callable[[syntax.Node], Value]
) -> Term:
    parameters, (open_field, rest_field) = declaration.parameters, declaration.collecting
    names = [name for name in parameters if name not in declaration.collecting]
    if rest_field:
        matched, faults = _match_rest(declaration, call, names)
    else:
        matched, faults = match_arguments(call, names, declaration.positional, bool(open_field))
    values: dict[str, Value] = {}
    misnamed, failed = bool(faults), False
    given: dict[str, object] = {}
    for name, argument in matched.items():
        parameter = parameters[name if name in names else open_field or rest_field]
        try:
            value = Quoted(argument.value) if parameter.takes.quoted else evaluate(argument.value)
            if value is not None or parameter.required:
                given[name], values[name] = parameter.takes.convert(value), value
        except WrongKind as wrong:
            what = "each argument" if rest_field and name not in names else f"`{name}`"
            message = f"{what} must be {parameter.takes.words}, not {describe(value)}"
            span = argument.value.span
            faults.append(Diagnostic(span, message, str(wrong), suggestion=wrong.suggestion))
        except SeqError as fault:
            faults += fault.diagnostics
            failed = True
    for name in names:
        if parameters[name].required and name not in matched and not misnamed:
            message = f"{declaration.name}() needs `{name}`"
            faults.append(Diagnostic(call.function.span, message, parameters[name].meaning))
    if faults or failed:
        raise SeqError(*faults)

    spans = {name: matched[name].span for name in given}
    if open_field:
        extra = tuple((name, given.pop(name)) for name in list(given) if name not in names)
        given[open_field] = extra
    if rest_field:
        rest = tuple(given.pop(name) for name in list(given) if name not in names)
        given[rest_field] = rest
    try:
        made = declaration.make(**{parameters[name].field: given[name] for name in given})
    except DesignError as fault:
        span = spans.get(fault.argument, call.span)
        raise error(span, fault.message, fault.hint, fault.suggestion) from None
    # A clause that may repeat says which of them it is.
    kind = getattr(made, "slot", declaration.kind)
    return Term(declaration.name, kind, made, call.span, spans, values)
