"""A sampler for D-Wave's Ocean. It needs dimod, which the extra "ocean" installs."""

from typing import Any

from localgibbs.random_object import RandomObject
from localgibbs_client.checks import integer, optional_module, shown
from localgibbs_client.description import Seed
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs.labels import as_label
from localgibbs_client.models import Ising

dimod = optional_module("dimod", "localgibbs.ocean")

__all__ = ["LocalGibbsSampler"]


class LocalGibbsSampler(dimod.Sampler):  # type: ignore[misc, name-defined]
    """A `dimod.Sampler` whose reads are independent and follow exp(-beta · energy) exactly.

    It samples and does not optimize. A model that no method can sample exactly is refused.

    Examples
    --------
    >>> from localgibbs.ocean import LocalGibbsSampler
    >>> reads = LocalGibbsSampler().sample_ising({"a": 1}, {("a", "b"): -0.1}, num_reads=5, seed=1)
    >>> len(reads), list(reads.variables)
    (5, ['a', 'b'])
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords that `sample` takes."""
        return {"num_reads": [], "beta": [], "seed": [], "method": []}

    @property
    def properties(self) -> dict[str, Any]:
        """Empty: the sampler has no fixed structure."""
        return {}

    def sample(
        self,
        bqm: Any,
        num_reads: int = 1,
        beta: float = 1.0,
        seed: Seed = None,
        method: str = "auto",
        **unknown: Any,
    ) -> Any:
        """Draw exact samples of a binary quadratic model.

        Parameters
        ----------
        bqm : dimod.BinaryQuadraticModel
            Of either vartype.
        num_reads : int, default 1
            The number of samples.
        beta : float, default 1.0
            The inverse temperature.
        seed : int or numpy.random.Generator, optional
            By default a fresh one, as in Ocean's other samplers.
        method : str, default "auto"
            As for `RandomObject`.
        **unknown
            Other samplers' keywords are ignored, with dimod's warning.

        Returns
        -------
        dimod.SampleSet
            One row for each read. Its `info` holds "beta", "seed" and "method".

        Raises
        ------
        InvalidInputError
            If an argument is malformed.
        NotAdmittedError
            If the model is both too strongly coupled and too wide to be sampled exactly.
        """
        self.remove_unknown_kwargs(**unknown)
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            raise InvalidInputError(f"expected a BinaryQuadraticModel, not {shown(bqm)}")
        labelled = _with_vertex_labels(bqm)
        obj = RandomObject(Ising.from_dimod(labelled, beta=beta), seed, method)
        bits = obj.draw(labelled.variables, integer(num_reads, "num_reads", 1)).astype("i1")
        values = 2 * bits - 1 if bqm.vartype is dimod.SPIN else bits
        info = {"beta": beta, "seed": obj.seed, "method": obj.method}
        return dimod.SampleSet.from_samples_bqm((values, list(bqm.variables)), bqm, info=info)


def _with_vertex_labels(bqm: Any) -> Any:
    """dimod takes any hashable as a variable. If a graph cannot, the variables are numbered."""
    try:
        for variable in bqm.variables:
            as_label(variable)
    except InvalidInputError:
        return bqm.relabel_variables_as_integers(inplace=False)[0]
    return bqm
