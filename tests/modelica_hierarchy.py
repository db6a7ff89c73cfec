"""Random hierarchies of classes and modifiers, whose values are known by construction.

Rumoca's solver shares Rumoca's reading of the modifiers, so it cannot be the reference for them.
Run `python tests/modelica_hierarchy.py FIRST LAST` to try more seeds than the tests do.
"""

import random

import pytest

from modelica_kit import Instance, names, survey
from sideslip._base.errors import InputError
from sideslip._modelica.model import ModelicaModel

OWN = ("a", "b", "r.a", "r.b")
DEFAULTS = {"a": (1, None), "b": (2, "a"), "r.a": (3, None), "r.b": (4, None)}
BASE = """record R Real a = 3; Real b = 4; end R;
model L0 parameter Real a = 1; parameter Real b = 2*a; parameter R r; end L0;"""


class Hierarchy:
    """Every level has the same names, as in real models, where `m=m` hands a value down.

    `rules[level]` gives each parameter as (factor, the parameter that it multiplies, or None).
    """

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.lines, self.rules = [BASE], [DEFAULTS]
        depth = self.random.randint(1, 3)
        for level in range(1, depth + 1):
            self.add_level(f"L{level}" if level < depth else "M")

    def add_level(self, name):
        rules = dict(DEFAULTS)
        own = self.modifiers(rules, "", ["a", "r.a"], sources=[None])
        text = f"model {name}\n  extends L0({own});\n"
        for component in self.random.sample(["c", "d"], self.random.randint(1, 2)):
            level = self.random.choice(
                [len(self.rules) - 1, self.random.randrange(len(self.rules))]
            )
            for path, (factor, source) in self.rules[level].items():
                rules[f"{component}.{path}"] = factor, source and f"{component}.{source}"
            listed = self.modifiers(rules, f"{component}.", self.rules[level], [None, *OWN])
            text += self.random.choice(
                [
                    *[f"  L{level} {component}({listed});\n"] * 4,
                    f"  model T{component} = L{level}({listed}); T{component} {component};\n",
                    f"  replaceable L{level} {component} constrainedby L{level}({listed});\n",
                ]
            )
        self.lines.append(f"{text}end {name};")
        self.rules.append(rules)

    def modifiers(self, rules, prefix, paths, sources):
        chosen = self.random.sample(list(paths), self.random.randint(1, min(len(paths), 4)))
        values = {}
        for path in chosen:
            same = [own for own in sources if own and f".{path}".endswith(f".{own}")]
            source = self.random.choice(sources + same * 4)
            factor = self.random.choice([1, 1, 5]) if source else self.random.randint(6, 99)
            record = path.rpartition(".")[0]
            alone = sum(other.startswith(f"{record}.") for other in chosen) == 1
            if prefix and record.endswith("r") and alone and self.random.random() < 0.5:
                rules |= {f"{prefix}{record}.{field}": (1, f"r.{field}") for field in "ab"}
                values[record] = "r"
            else:
                rules[prefix + path] = factor, source
                values[path] = f"{factor}*{source}".removeprefix("1*") if source else factor
        dotted = ", ".join(f"{path}={value}" for path, value in values.items())
        return dotted if self.random.random() < 0.3 else nested(values)


def nested(values):
    groups = {}
    for path, value in values.items():
        head, _, rest = path.partition(".")
        groups.setdefault(head, {})[rest] = value
    return ", ".join(
        f"{head}={inner['']}" if "" in inner else f"{head}({nested(inner)})"
        for head, inner in groups.items()
    )


def compare(seed, folder):
    """Exactly the parameters with numbers can be set, and all others follow them."""
    hierarchy = Hierarchy(seed)
    rules, path = hierarchy.rules[-1], folder / "hierarchy.mo"
    path.write_text("\n".join(hierarchy.lines))
    try:
        description = ModelicaModel(path, "M").describe()
    except InputError as error:
        assert f"{path}:" in str(error)
        return f"refused: {str(error).partition(': ')[2][:90]}"
    free = {name: factor for name, (factor, source) in rules.items() if not source}
    assert {variable.name: variable.start for variable in description.parameters} == free
    values = {name: hierarchy.random.uniform(1, 2) for name in names(description.parameters)}

    def expected(name):
        factor, source = rules[name]
        return factor * expected(source) if source else values[name]

    assert Instance(description, values).at(0) == pytest.approx({n: expected(n) for n in rules})
    return "same"


if __name__ == "__main__":
    survey(compare)
