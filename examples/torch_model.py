"""Full-batch training of a PyTorch model, as with torch.optim.LBFGS."""

import torch

from ywlcg.torch import YWLCG

torch.manual_seed(0)
t = torch.linspace(-3, 3, 200)[:, None]
net = torch.nn.Sequential(torch.nn.Linear(1, 8), torch.nn.Tanh(), torch.nn.Linear(8, 1))
optimizer = YWLCG(net.parameters(), max_iter=1000, tolerance_grad=1e-4)


def closure():
    optimizer.zero_grad()
    loss = torch.nn.functional.mse_loss(net(t), torch.sin(t))
    loss.backward()
    return loss


optimizer.step(closure)
print(optimizer.result.message, f"The mean squared error is {optimizer.result.fun:.2g}.")
