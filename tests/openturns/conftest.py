import openturns as ot
import pytest


@pytest.fixture(scope="session")
def form():
    """Run FORM or SORM from the inputs' mean, with a solver that needs the gradient."""

    def run(event, kind=ot.FORM):
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(event.getAntecedent().getDistribution().getMean())
        algorithm = kind(solver, event)
        algorithm.run()
        return algorithm.getResult()

    return run
