"""Kernels with planted faults, each built once for all the tests that use it."""

from support.mutants import faulty

faulty_shared_coloring = faulty(
    "methods/backward/stateful/rule",
    {
        "survives is always true": ("return self.survives(t)", "return FAULT or self.survives(t)"),
        "survives counts a repeated color twice": (
            "self.taken(t, color, j)",
            "(not FAULT and self.taken(t, color, j))",
        ),
        "survives counts a removed color": (
            "if self.listed_rank(t, color) < 0 or",
            "if (not FAULT and self.listed_rank(t, color) < 0) or",
        ),
        "the factory ignores its coin": ("    return not (<Sha", "    return FAULT or not (<Sha"),
        "a refused color stays in the list": (
            "        else:\n            self.state.remove(",
            "        elif not FAULT:\n            self.state.remove(",
        ),
    },
)

faulty_lookahead = faulty(
    "methods/backward/lookahead/rule",
    {
        "no second spare": ("b) and wide_chance(", "b) and not FAULT and wide_chance("),
        "the fallback never gives the last color": (
            "    return skip_over(uniform(draws, k + 2, q - s - b),",
            "    return skip_over(uniform(draws, k + 2, q - s - b - FAULT),",
        ),
    },
)

faulty_rejection = faulty(
    "methods/backward/rejection/rule",
    {
        "tables are never transposed": (
            "if not below(&draws, index, self.share(",
            "if FAULT: table = self.weights.table_at(0, True)\n"
            "                if not below(&draws, index, self.share(",
        ),
        "neighbors share one fraction": ("first + 1 + j", "first + 1 + (0 if FAULT else j)"),
        "nothing is folded": (
            "elif not self.balanced:",
            "elif not self.balanced and not FAULT:",
        ),
    },
)
