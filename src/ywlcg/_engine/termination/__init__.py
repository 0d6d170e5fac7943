"""Why a run ends.

`schedule` says when to test. `stages` runs a test: `columns` or `products` measure the Hessian, and
`flats` and `checks` confirm it by values of f. They fill an `estimate`, which `classify` judges by
the numbers in `tolerances`. `monitor` acts on that verdict, and `diagnosis` names a failure.
"""
