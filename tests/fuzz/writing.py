"""Random numbers and calls as text. `wildness` is the chance that a number is extreme."""

import random

EXTREMES = (0, 1, -1, 2, 0.5, 1e-300, 1e-12, 1e-6, 0.001, 0.999, 0.999999, 1e3, 1e6, 1e15, 1e300)


def call(name, /, **arguments):
    given = (f"{key.rstrip('_')} = {text(x)}" for key, x in arguments.items() if x is not None)
    return f"{name}({', '.join(given)})"


def text(value):
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, list):
        return f"c({', '.join(map(text, value))})"
    return str(value)


class Chooser(random.Random):
    def __init__(self, seed, wildness=0.0):
        super().__init__(seed)
        self.wildness = wildness

    def pick(self, *choices):
        return self.choice(choices)

    def maybe(self, value, chance=0.4):
        return value if self.random() < chance else None

    def wild(self, usual):
        return self.choice(EXTREMES) if self.random() < self.wildness else usual

    def real(self, low, high):
        return self.wild(float(f"{self.uniform(low, high):.3g}"))

    def whole(self, low, high):
        return self.wild(self.randint(low, high))

    def rising(self, count, low, high):
        return sorted(self.real(low, high) for _ in range(count))

    def either_way(self, low, high):
        return self.pick(1, -1) * self.real(low, high)
