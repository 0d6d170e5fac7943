"""A smooth trend behind 12,000 hourly counts, with a standard error for every hour.

The counts are Poisson. Their log-rate is the trend, plus an effect in the hours of a promotion.
A penalty on the trend's second differences keeps it smooth, and makes the Hessian sparse.
"""

import numpy as np
from matplotlib.figure import Figure

import ywlcg

HOURS, STIFFNESS = 12_000, 3e8

rng = np.random.default_rng(0)
hours = np.arange(HOURS)
truth = 0.6 * np.sin(hours / 700) + 0.4 * np.cos(hours / 310)
on_promotion = rng.random(HOURS) < 0.1
is_observed = abs(hours - 7000) > 350  # the counter was broken for a month
counts = rng.poisson(np.exp(truth + 0.3 * on_promotion)) * is_observed


def negative_log_posterior(p):
    log_rate = p["trend"] + p["promotion"] * on_promotion
    rate, bends = np.exp(log_rate) * is_observed, np.diff(p["trend"], 2)
    f = np.sum(rate - counts * log_rate) + STIFFNESS * bends @ bends / 2
    by_trend = rate - counts + STIFFNESS * np.diff(np.pad(bends, 2), 2)
    return f, {"promotion": (rate - counts) @ on_promotion, "trend": by_trend}


start = {"promotion": 0.0, "trend": np.zeros(HOURS)}
result = ywlcg.minimize(negative_log_posterior, start, jac=True)
cov = ywlcg.covariance(negative_log_posterior, result, jac=True)
trend, margin = result.x["trend"], 1.96 * cov.stderr["trend"]
print(result.message)
print(cov)
print(f"{result.nfev} calls for the fit, and {cov.nfev} for the errors")
print(f"{np.mean(abs(trend - truth) < margin):.0%} of the true trend lies in the band")

figure = Figure(figsize=(8, 3.4), layout="constrained")
axes = figure.add_subplot(xlabel="hour", ylabel="events per hour", xlim=(0, HOURS))
days = np.where(is_observed, counts, np.nan).reshape(-1, 24).mean(axis=1)
axes.plot(hours[12::24], days, ".", color="0.7", markersize=3, label="daily mean")
axes.fill_between(
    hours, np.exp(trend - margin), np.exp(trend + margin), alpha=0.35, label="95% band"
)
axes.plot(hours, np.exp(trend), label="estimate")
axes.plot(hours, np.exp(truth), "k:", linewidth=1, label="truth")
axes.legend(ncols=4, loc="upper center", frameon=False)
axes.set_ylim(0, 4)
figure.savefig("latent_trend.png", dpi=100)
