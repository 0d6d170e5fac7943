"""Sharpen a blurred picture of stars. Knowing that no pixel is negative does most of the work."""

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

import ywlcg

rng = np.random.default_rng(0)
truth = (rng.random((96, 96)) < 0.01) * rng.uniform(1, 4, (96, 96))


def blur(image):
    return gaussian_filter(image, 2, mode="wrap")  # which is its own transpose


seen = blur(truth) + 0.002 * rng.normal(size=truth.shape)


def misfit(image):
    residual = blur(image) - seen
    f = np.sum(residual**2) + 1e-4 * np.sum(image**2)
    return f / 2, blur(residual) + 1e-4 * image


pictures = {"Truth": truth, "Blurred, with noise": seen}
for title, bounds in (("Restored without bounds", None), ("bounds=(0, None)", (0, None))):
    result = ywlcg.minimize(misfit, seen, jac=True, bounds=bounds, gtol=1e-7)
    error = np.linalg.norm(result.x - truth) / np.linalg.norm(truth)
    print(f"{title}: error {error:.0%}. {result.message}")
    pictures[title] = result.x

figure = Figure(figsize=(10, 2.8), layout="constrained")
for axes, (title, picture) in zip(figure.subplots(1, 4), pictures.items(), strict=True):
    axes.imshow(picture, cmap="gray", vmax=0.6 * picture.max())
    axes.set(title=title, xticks=[], yticks=[])
figure.savefig("nonnegative_image.png", dpi=90)
