"""Full-batch training of a PyTorch model on the CPU, in the model's own precision."""

import torch

import ywlcg


def flatten(tensors):
    return torch.cat([tensor.reshape(-1) for tensor in tensors])


@torch.no_grad()
def assign(parameters, x):
    """Copy, as PyTorch's vector_to_parameters would make the model share the memory of x."""
    parts = torch.from_numpy(x).split([parameter.numel() for parameter in parameters])
    for parameter, part in zip(parameters, parts, strict=True):
        parameter.copy_(part.view_as(parameter))


def train(model, loss, **options):
    """Minimise loss() over the model's parameters, and leave the best ones in it."""
    parameters = [parameter for parameter in model.parameters() if parameter.requires_grad]

    def objective(x):
        assign(parameters, x)
        f = loss()
        return f, flatten(torch.autograd.grad(f, parameters))

    x0 = flatten(parameters).detach().numpy()
    result = ywlcg.minimize(objective, x0, jac=True, dtype=x0.dtype, **options)
    assign(parameters, result.x)
    return result


if __name__ == "__main__":
    torch.manual_seed(0)
    t = torch.linspace(-3, 3, 200)[:, None]
    net = torch.nn.Sequential(torch.nn.Linear(1, 8), torch.nn.Tanh(), torch.nn.Linear(8, 1))
    result = train(net, lambda: ((net(t) - torch.sin(t)) ** 2).mean(), gtol=1e-4)
    print(result.message, f"The mean squared error is {result.fun:.2g}.")
