"""How training changes an encoder's top layers, in the form that a model file stores.

A parameter's change is the sum of two parts, either of which may be absent: `NAME.codes` times `NAME.scales`, and the
low-rank product of `NAME.up` and `NAME.down` (Hu et al., 2022).
"""

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from torchwsd.models.neural.quantize import quantize

_PARTS = ("codes", "scales", "up", "down")


def changed_names(changes: Mapping[str, Tensor]) -> set[str]:
    return {key.rpartition(".")[0] for key in changes}


@torch.no_grad()
def add_change(parameter: Tensor, changes: Mapping[str, Tensor], name: str, sign: int = 1) -> None:
    if f"{name}.codes" in changes:
        whole = changes[f"{name}.codes"] * changes[f"{name}.scales"]
        parameter.add_(whole.view_as(parameter).to(parameter.device), alpha=sign)
    if f"{name}.up" in changes:
        parameter.add_(
            (changes[f"{name}.up"].float() @ changes[f"{name}.down"].float()).to(parameter.device), alpha=sign
        )


def _with_codes(change: Tensor, earlier: Mapping[str, Tensor], name: str) -> dict[str, Tensor]:
    """The codes and scales of `change`, which it overwrites, plus the `earlier` codes of that parameter."""
    keys = f"{name}.codes", f"{name}.scales"
    add_change(change, {key: earlier[key] for key in keys if key in earlier}, name)
    return dict(zip(keys, quantize(change.reshape(-1, change.shape[-1])), strict=True))


def _gain(down: Tensor) -> float:
    """With this factor, a step of Adam moves the product about as far as it would move a whole matrix."""
    return (down.shape[1] / down.shape[0]) ** 0.5


def _add_low_rank(module: nn.Module, inputs: tuple[Tensor, ...], output: Tensor) -> Tensor:
    down, up = module.get_parameter("down"), module.get_parameter("up")
    return output + nn.functional.linear(nn.functional.linear(inputs[0], down) * _gain(down), up)


class Tuning:
    """Makes the top `layers` layers of `network` trainable: their matrices by a product of `rank`, or in full if 0."""

    def __init__(self, network: nn.Module, layers: int, rank: int, seed: int) -> None:
        stacks = [module for module in network.modules() if isinstance(module, nn.ModuleList)]
        stack = max(stacks, key=lambda stack: sum(p.numel() for p in stack.parameters()), default=nn.ModuleList())
        for layer in list(stack)[::-1][:layers]:
            layer.requires_grad_(True)
        self._network = network
        self._factored = {
            name: module
            for name, module in network.named_modules()
            if rank and isinstance(module, nn.Linear) and module.weight.requires_grad
        }
        for module in self._factored.values():
            module.weight.requires_grad_(False)
        self._base = {name: p.detach().cpu().clone() for name, p in network.named_parameters() if p.requires_grad}
        random = torch.Generator().manual_seed(seed)
        for module in self._factored.values():
            outputs, inputs = module.weight.shape
            down = torch.randn(min(rank, inputs, outputs), inputs, generator=random) / inputs**0.5
            module.register_parameter("down", nn.Parameter(down.to(module.weight.device)))
            module.register_parameter("up", nn.Parameter(module.weight.new_zeros(outputs, len(down))))
        self._hooks = [module.register_forward_hook(_add_low_rank) for module in self._factored.values()]

    @torch.no_grad()
    def finish(self, kept: float, earlier: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """Undo the training and the `earlier` changes to the same parameters; return those plus a share of its own."""
        changes: dict[str, Tensor] = {}
        for name, base in self._base.items():
            parameter = self._network.get_parameter(name)
            changes |= _with_codes((parameter.cpu() - base) * kept, earlier, name)
            parameter.copy_(base)
        for path, module in self._factored.items():
            name, down = f"{path}.weight", module.get_parameter("down").cpu()
            up = module.get_parameter("up").cpu() * kept * _gain(down)
            del module.up, module.down
            if f"{name}.codes" in earlier:  # which take the product in, and leave the file no larger
                changes |= _with_codes(up @ down, earlier, name)
                continue
            for key, factor, dimension in ((f"{name}.up", up, 1), (f"{name}.down", down, 0)):
                changes[key] = torch.cat([*([earlier[key]] if key in earlier else []), factor.half()], dimension)
        for hook in self._hooks:
            hook.remove()
        self._network.requires_grad_(False)
        for name in changed_names(changes):
            add_change(self._network.get_parameter(name), earlier, name, -1)
            changes = {key: earlier[key] for part in _PARTS if (key := f"{name}.{part}") in earlier} | changes
        return dict(sorted(changes.items()))
