"""What the picture of a run says."""

import numpy as np
import pytest
from support import rosenbrock

from ywlcg import minimize, plot_trace
from ywlcg._reporting.watch import ACCEPTANCES


def test_the_legends_explain_every_kind_of_step(tmp_path):
    pytest.importorskip("matplotlib")
    result = minimize(rosenbrock, np.zeros(8), jac=True, memory=3, maxiter=12, trace=True)
    result.trace["accepted"] = np.resize(list(ACCEPTANCES.values()), result.nit)
    _, middle, bottom = plot_trace(result, tmp_path / "run.svg").axes
    labels = {text.get_text() for text in bottom.get_legend().get_texts()}
    assert len(labels - set(ACCEPTANCES.values())) == len(ACCEPTANCES)
    assert "L-BFGS" in middle.get_legend().get_texts()[0].get_text()
