"""Fit a generalized lambda model by either recipe, and tell the user how well it went.

The law's location, scale and two tail shapes are each an expansion of the inputs. The published
recipe is Zhu and Sudret's maximum likelihood. The default one adds priors, and may *warp* the
output: fit a shifted logarithm of it. A *free* request leaves the terms to the emulator,
and a *space* holds the terms that one parameter may use.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from uqplugins.aliases import Floats
from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.copies import with_copies_merged
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.basis_choice import BasisRequest, term_space
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.held import held_if_astray
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.core.straying import Retreat, first_that_stays
from uqplugins.emulators.glam.default import fit_default
from uqplugins.emulators.glam.misfit import describe_misfit, is_free_of_noise
from uqplugins.emulators.glam.model import LambdaExpansions
from uqplugins.emulators.glam.parameters import PerParameter
from uqplugins.emulators.glam.published import fit_published
from uqplugins.emulators.location_scale.damping import can_explode
from uqplugins.emulators.location_scale.first_evidence import first_evidence
from uqplugins.emulators.location_scale.search import MOST_SELECTED
from uqplugins.errors import ConvergenceWarning, MisfitWarning, warn
from uqplugins.inputs.law import InputLaw
from uqplugins.laws.law import Law

DEFAULT_SHAPE_FLOOR = -0.3  # Moments exist below the order -1 / shape: so three of them do.


# One degree for the location and the scale, or one for each parameter. None leaves it free.
Degrees = int | tuple[int | None, int, int, int] | None

_SIMPLE_NOISE = (None, 1, 0, 0)  # A free location, a linear scale and constant shapes.


@dataclass(frozen=True)
class GLaMRecipe(Recipe):
    """The options of `GLaM`.

    Attributes
    ----------
    published : bool
        Whether to follow the paper, and not the default recipe.
    degree : int, four ints or None
        One degree for the location and the scale, or one for each parameter.
    q_norm : float
        The hyperbolic truncation at those degrees.
    basis : a user's basis or None
        That of the location and the scale.
    shape_floor : float
        The least value of the shapes, which is minus infinity if there is none.
    """

    published: bool = False
    degree: Degrees = None
    q_norm: float = 1.0
    basis: Any = None
    shape_floor: float = DEFAULT_SHAPE_FLOOR

    def __post_init__(self) -> None:
        self._requests()  # Refuses bad options before any fit.

    def fit(self, task: FitTask) -> Conditional:
        """Return the fitted law, with a warning if it did not converge or misses the runs.

        If the default recipe chose the terms, no input law was given, and the mean blows up in the
        box of the runs, the quantiles are *held* within wide limits about the outputs.
        """
        runs = task.runs
        if self.published:
            model = fit_published(self._term_spaces(task, runs), runs, self.shape_floor)
        else:
            model = self._fit_default(task)
        laws = model.law(runs.X)
        has_noise = not is_free_of_noise(laws, runs.y)
        if not (has_noise or self.published):
            model = replace(model, converged=True)  # Its likelihood has no maximum to reach.
        if not model.converged:
            warn(
                "GLaM's likelihood did not reach its maximum. Give more runs or a lower degree, "
                "or use QRGMM if the outputs hold many ties.",
                ConvergenceWarning,
            )
        if has_noise:  # Without it, the law's shape cannot matter.
            _report_misfit(laws, task)
        log_likelihood = laws.logpdf(runs.y) @ runs.weights / runs.weights.mean()
        model = replace(model, log_likelihood=float(log_likelihood))
        chose_its_terms = not self.published and self._requests().location.free
        return held_if_astray(task, model) if chose_its_terms else model

    def evidence(self, task: FitTask) -> float | None:
        chooses_its_terms = not self.published and self._requests().location.free
        return first_evidence(task) if chooses_its_terms else None

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        """Return the keywords with which loading a model file builds the emulator again."""
        return self._requests().location.stored_options(law, X) | {
            "degree": self.degree,
            "recipe": "published" if self.published else "default",
            "shape_floor": self.shape_floor,
        }

    def title(self, emulator_name: str) -> str:
        return f"{emulator_name} (published recipe)" if self.published else emulator_name

    def _fit_default(self, task: FitTask) -> LambdaExpansions:
        """Fit the default recipe; if the terms are its own choice, one whose means stay sane."""
        is_free = self._requests().location.free
        # Rows that repeat one run would prove that there is no noise, and be interpolated.
        runs = with_copies_merged(task.runs) if is_free else task.runs
        seen = runs.thinned(MOST_SELECTED)  # A subsample chooses the terms, to bound the cost.

        def fit(degrees: Degrees, *, may_warp: bool) -> LambdaExpansions:
            spaces = replace(self, degree=degrees)._term_spaces(task, seen)
            return fit_default(spaces, runs, seen, self.shape_floor, may_warp=may_warp)

        if not is_free:  # The user's terms are the user's choice.
            return fit(self.degree, may_warp=True)
        likeliest = fit(None, may_warp=True)
        # If its mean is absurd away from the runs, these ever simpler fits are tried in turn.
        retreats = [
            Retreat(
                "has a linear scale and constant shapes", partial(fit, _SIMPLE_NOISE, may_warp=True)
            ),
            Retreat(
                "has a linear scale, constant shapes and no warp",
                partial(fit, _SIMPLE_NOISE, may_warp=False),
            ),
            Retreat("is a plane with even noise", partial(fit, (1, 0, 0, 0), may_warp=False)),
            Retreat("ignores the inputs", partial(fit, (0, 0, 0, 0), may_warp=False)),
        ]
        # A fit is checked among the runs, and may be farther off if it `can_explode`: if it is
        # curved, or has a warp and a varying scale. The last retreat is taken unchecked.
        return first_that_stays(task, likeliest, retreats, can_explode)

    def _requests(self) -> PerParameter[BasisRequest]:
        """Return what was asked of the basis of each parameter."""
        if isinstance(self.degree, tuple | list):
            if len(self.degree) != len(PerParameter._fields):
                raise ValueError(
                    "degree must be one number, or four for lambda1 to lambda4; "
                    f"got {self.degree!r}."
                )
            requests = [BasisRequest(degree, self.q_norm, self.basis) for degree in self.degree]
            return PerParameter(*requests)
        asked = BasisRequest(self.degree, self.q_norm, self.basis)
        # Shapes that are left free become linear. At degree 0, nothing may vary with the inputs.
        shape = BasisRequest(degree=0) if self.degree == 0 else BasisRequest()
        return PerParameter(location=asked, scale=asked, left=shape, right=shape)

    def _term_spaces(self, task: FitTask, seen: Runs) -> PerParameter[TermSpace]:
        """Return each parameter's possible terms, at the runs ``seen`` that choose among them.

        Equal requests share a space, so that its tables are built, and its notes made, only once.
        """
        built: dict[tuple[int | None, bool], TermSpace] = {}

        def space_for(request: BasisRequest) -> TermSpace:
            key = (request.degree, request.basis is None)  # A user's basis may have no hash.
            if key not in built:  # Only the default recipe may map skewed inputs to logarithms.
                built[key] = term_space(
                    request, seen, task.law, task.notes, may_map=not self.published
                )
            return built[key]

        return PerParameter(*(space_for(request) for request in self._requests()))


def _report_misfit(laws: Law, task: FitTask) -> None:
    """Warn, and leave a note for the summary, if the runs don't follow their fitted ``laws``.

    The signs are laws that mostly have no width, an atom in the outputs, or levels of the runs
    that are far from uniform by Kuiper's test.
    """
    misfit = describe_misfit(laws, task.runs)
    if misfit is not None:
        message = f"The generalized lambda family does not follow these runs: {misfit}. Use QRGMM."
        task.notes.append(message)
        warn(message, MisfitWarning)
