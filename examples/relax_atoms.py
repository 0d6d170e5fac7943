"""Relaxes a rattled copper cluster with ASE, beside ASE's own BFGS."""

from ase.calculators.emt import EMT
from ase.cluster import Icosahedron
from ase.optimize import BFGS

import ywlcg

LARGEST_FORCE = 1e-3  # eV/Å, on any atom


def rattled_cluster():
    atoms = Icosahedron("Cu", 3)
    atoms.rattle(0.1, seed=1)
    atoms.calc = EMT()
    return atoms


def relax(atoms):
    def energy(positions):
        atoms.positions = positions
        return atoms.get_potential_energy(), -atoms.get_forces()

    # gtol bounds each component of a force, and max_step keeps atoms from jumping past each other.
    result = ywlcg.minimize(
        energy, atoms.positions, jac=True, gtol=LARGEST_FORCE / 3**0.5, max_step=1
    )
    atoms.positions = result.x
    return result


if __name__ == "__main__":
    theirs = BFGS(rattled_cluster(), logfile=None)
    theirs.run(fmax=LARGEST_FORCE)
    energy = theirs.atoms.get_potential_energy()
    print(f"ASE's BFGS: {theirs.nsteps + 1} force calls, {energy:.4f} eV")
    result = relax(rattled_cluster())
    print(f"ywlcg: {result.nfev} force calls, {result.fun:.4f} eV. {result.message}")
