"""Why a run ends.

Gradients or differences give an `estimate` of how far x is from a minimum, which `classify` turns
into a status. `monitor` says when to make one and how to recover; `diagnosis` names a failure.
"""
