"""Makes sure that every modifier takes effect.

Rumoca loses some without a word: dotted ones, misspelt ones, and those that come by way of a
class or a constraining clause. Most can be said again in the plain nested form, which it keeps.
The audit then refuses whatever is still wrong.
"""

from __future__ import annotations

from sideslip._base.errors import InputError, suggest
from sideslip._modelica.errors import unsupported
from sideslip._modelica.outline import Token, tokens
from sideslip._modelica.rumoca_repairs.instances import ClassInstance, Member
from sideslip._modelica.rumoca_repairs.syntax import Argument, Modification, Name

ATTRIBUTES = ("binding", "start", "fixed", "min", "max", "nominal", "unit")
_OTHER_ATTRIBUTES = ("quantity", "displayUnit", "stateSelect", "unbounded")
_REMEDY = (
    "Set it on the component itself, as in `car(tyre(grip=1))`, and rename a part that is called "
    "like another modified part around it"
)

_Effective = dict[tuple[Name, str], tuple[str, list[str]]]


def refuse_misspelt(model: ClassInstance) -> None:
    """Raise for a modifier of something that does not exist. Defect: `misspelt_modifier`."""
    for instance in model.tree():
        known = [*ATTRIBUTES[1:], *_OTHER_ATTRIBUTES] if instance.is_variable else instance.names
        for applied in instance.modifiers if instance.is_complete else ():
            for argument in applied.arguments:
                if (word := argument.name.word) not in known:
                    owner = ".".join(instance.path or ()) or "the base class"
                    place = f"{applied.file.path}:{argument.name.line}"
                    advice = suggest(word, known)
                    raise InputError(f"{place}: {owner} has no `{word}` to modify. {advice}")


def split_records(model: ClassInstance) -> bool:
    """Turn `r=q` into `r(a=q.a, b=q.b)` where Rumoca would get it wrong. True if there was one.

    That is where it overrides modifiers of the fields, or comes by way of a class.
    Defect: `record_binding`.
    """
    splits = {}
    for record in model.tree():
        applied = None if record.is_variable else record.outermost("binding")
        if not applied or applied.of_record or not record.origin or record.origin.element.is_array:
            continue
        value = applied.value
        is_name = value[0].is_name and all(token.word == "." for token in value[1::2])
        trail = applied.scope.follow(tuple(token.word for token in value[::2])) if is_name else []
        contested = not applied.direct or any(a.modification.arguments for a in record.modifiers)
        in_array = any(member.element.is_array for member in trail)
        if contested and trail and trail[-1].instance.path and not in_array:
            splits[applied.modification] = record
    for outer, record in splits.items():
        last = outer.value[-1]
        for member in record.components():
            if {"final", "constant"}.isdisjoint(member.element.prefixes):
                name = Token(member.name, last.line, last.end + 1)
                field = _argument(outer, name, each=False).modification
                field.value = [*outer.value, Token(".", last.line, last.end), name]
        outer.value, outer.edited = (), True
    return bool(splits)


def bracket_forwarded(model: ClassInstance) -> None:
    """Turn `b(k=k)` into `b(k=(k))`. If the outer `k` is modified, Rumoca copies its value.

    Defect: `forwarded_parameter`.
    """
    for path, variable in model.variables().items():
        applied = variable.outermost("binding")
        if not applied or [token.word for token in applied.value] != [path[-1]]:
            continue
        outer = applied.scope.find(path[-1])
        if outer and len(outer.modifiers) > 1 and outer.instance.is_variable:
            (name,) = applied.value
            word = f"{name.word}[:]" if outer.element.is_array else f"({name.word})"
            applied.modification.value = [token._replace(line=name.line) for token in tokens(word)]
            applied.modification.edited = True


def restate(model: ClassInstance) -> None:
    """Add each indirect modifier to the declaration of the component that it reaches.

    Defect: `constraining_modifier`.
    """
    pending = [
        (variable, attribute, applied)
        for variable in model.variables().values()
        for attribute in ATTRIBUTES
        if (applied := variable.outermost(attribute)) and not (applied.direct or applied.of_record)
    ]
    for variable, attribute, applied in pending:
        trail = _trail(applied.scope.instance, variable)
        if not trail:
            continue
        first = trail[0].original.name
        scope = applied.scope if first.word in applied.scope.names else trail[0].declarations[-1][1]
        names = [member.original.name for member in trail]
        names += [Token(attribute, first.line, first.start)] * (attribute != "binding")
        in_array = [False, *(member.element.is_array for member in trail[:-1])]
        steps = list(zip(names, [*in_array, False], strict=False))
        if base := scope.names[first.word]:
            target = base.modification
        else:
            own = (e for e in scope.definition.elements if e.name.word == first.word)
            target, steps = next(own).modification, steps[1:]
        for name, each in steps:
            target = _argument(target, name, each).modification
        target.value, target.edited = target.value or applied.value, True


def _trail(ancestor: ClassInstance, variable: ClassInstance) -> list[Member]:
    """The components that lead from the one to the other, or none."""
    trail: list[Member] = []
    while variable is not ancestor:
        if not variable.origin or variable.path is None:
            return []
        trail.insert(0, variable.origin)
        variable = variable.origin.owner
    return trail


def _argument(modification: Modification, name: Token, each: bool) -> Argument:
    for argument in modification.arguments:
        if argument.name.word == name.word:
            return argument
    modification.arguments.append(Argument(name, Modification(), ("each",) * each))
    return modification.arguments[-1]


def effective_modifiers(model: ClassInstance) -> _Effective:
    """The place and the words of what gives each attribute of each variable its value."""
    return {
        (path, attribute): (applied.place, [token.word for token in applied.value])
        for path, variable in model.variables().items()
        for attribute in ATTRIBUTES
        if (applied := variable.outermost(attribute))
    }


def refuse_changed(before: _Effective, model: ClassInstance) -> None:
    """A modifier that was said again in a class applies to all its instances, and may not fit."""
    for (path, attribute), (place, words) in effective_modifiers(model).items():
        if before.get((path, attribute), ("", []))[1] != words:
            raise lost_modifier(place, path, attribute)


def lost_modifier(place: str, path: Name, attribute: str) -> InputError:
    what = "value" if attribute == "binding" else f"`{attribute}`"
    return unsupported(place, f"this way of giving `{'.'.join(path)}` its {what}", _REMEDY)
