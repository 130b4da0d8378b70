"""Kernels with planted faults, each built once for all the tests that use it."""

from support.mutants import faulty

faulty_shared_coloring = faulty("methods/backward/stateful/rule")
faulty_lookahead = faulty("methods/backward/lookahead/rule")
faulty_rejection = faulty("methods/backward/rejection/rule")
faulty_factories = faulty("methods/backward/stateful/factories")
