"""The paper's scheme on the plate, in NumPy alone: AT1, plane stress and any p.

It shares nothing with dynfrac. The equations are written out by hand, and solved by a semismooth
Newton method whose Jacobian comes from complex steps.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

# The values of the basis functions at the middles of the edges, a rule that is exact for degree 2.
MIDDLES = (np.ones((3, 3)) - np.eye(3)) / 2


def read_plate(path):
    text = Path(path).read_text()

    def section(name):
        return [
            row.split() for row in text.split(f"${name}\n")[1].split("$End")[0].splitlines()[1:]
        ]

    points = np.array(section("Nodes"), dtype=float)[:, 1:3]
    elements = [[int(word) for word in row] for row in section("Elements")]
    wall, grip, cells = (np.array([e[5:] for e in elements if e[3] == n]) - 1 for n in (1, 2, 3))
    return points, cells, wall, grip


@dataclass
class DensePlate:
    path: Path
    young: float
    poisson: float
    density: float
    chi: float
    chi_0: float
    toughness: float
    length: float
    eta: float
    k: float
    p: float
    pull: tuple[float, float]

    def __post_init__(self):
        self.points, self.cells, self.wall, self.grip = read_plate(self.path)
        frames = np.concatenate([np.ones((len(self.cells), 3, 1)), self.points[self.cells]], axis=2)
        self.area = abs(np.linalg.det(frames)) / 2
        self.slopes = np.linalg.inv(frames)[:, 1:].transpose(0, 2, 1)
        self.mass = np.zeros((len(self.points),) * 2)
        for cell, area in zip(self.cells, self.area, strict=True):
            self.mass[np.ix_(cell, cell)] += area * (1 + np.eye(3)) / 12
        self.kappa = 3 / 4 * self.toughness * self.length ** (self.p - 1)
        self.threshold = 3 / 8 * self.toughness / self.length

    def strain_and_stress(self, u):
        gradient = np.einsum("cni,cnj->cij", u[self.cells], self.slopes)
        strain = (gradient + gradient.transpose(0, 2, 1)) / 2
        trace = np.einsum("cii,jk->cjk", strain, np.eye(2))
        nu = self.poisson
        return strain, self.young / (1 - nu**2) * ((1 - nu) * strain + nu * trace)

    def psi(self, u):
        return np.einsum("cij,cij->c", *self.strain_and_stress(u)) / 2

    def gamma(self, alpha):
        return ((alpha[self.cells] @ MIDDLES) ** 2).mean(axis=1) + self.k

    def slope(self, alpha):
        return np.einsum("cn,cnj->cj", alpha[self.cells], self.slopes)

    def equations(self, u, alpha, old, tau, force):
        old_u, old_v, old_alpha = old
        rate = (u - old_u) / tau
        viscosity = self.chi_0 + self.chi * self.gamma(old_alpha)
        stress = self.gamma(alpha)[:, None, None] * self.strain_and_stress(u)[1]
        stress += viscosity[:, None, None] * self.strain_and_stress(rate)[1]
        momentum = 2 * self.density / tau * self.mass @ (rate - old_v) - force
        np.add.at(momentum, self.cells, np.einsum("c,cij,cnj->cni", self.area, stress, self.slopes))

        slope = self.slope(alpha)
        flux = self.kappa * ((slope**2).sum(axis=1) ** int(self.p / 2 - 1))[:, None] * slope
        local = 2 * self.psi(u)[:, None] * (alpha[self.cells] @ MIDDLES @ MIDDLES) / 3
        local += np.einsum("cj,cnj->cn", flux, self.slopes) - self.threshold / 3
        flow = self.eta / tau * self.mass @ (alpha - old_alpha)
        np.add.at(flow, self.cells, self.area[:, None] * local)
        return momentum, flow

    def step(self, old, tau, force):
        count = len(self.points)

        def mismatch(x):
            u, alpha = x[: 2 * count].reshape(-1, 2), x[2 * count :]
            momentum, flow = self.equations(u, alpha, old, tau, force)
            momentum[self.wall] = u[self.wall]
            trial = (alpha - flow).real
            flow = np.where(trial > old[2], alpha - old[2], np.where(trial < 0, alpha, flow))
            return np.concatenate([momentum.ravel(), flow])

        x = np.concatenate([(old[0] + tau * old[1]).ravel(), old[2]])
        for _ in range(30):
            residual = mismatch(x)
            if abs(residual).max() < 1e-13:
                return x[: 2 * count].reshape(-1, 2), x[2 * count :]
            columns = [mismatch(x + 1e-30j * unit).imag / 1e-30 for unit in np.eye(len(x))]
            x = x - np.linalg.solve(np.transpose(columns), residual)
        raise AssertionError("the dense solver did not converge")

    def last_row(self, tau, steps):
        u = v = np.zeros_like(self.points)
        alpha = np.ones(len(u))
        shares = np.zeros(len(u))
        edges = np.linalg.norm(np.diff(self.points[self.grip], axis=1), axis=2)
        np.add.at(shares, self.grip, edges / 2)
        work = viscous = damage = 0.0
        for number in range(steps):
            force = np.outer(shares, self.pull) * (number + 0.5) * tau
            new_u, new_alpha = self.step((u, v, alpha), tau, force)
            work += np.sum(force * (new_u - u))
            viscosity = self.chi_0 + self.chi * self.gamma(alpha)
            viscous += 2 / tau * self.area @ (viscosity * self.psi(new_u - u))
            damage += self.eta / tau * (new_alpha - alpha) @ self.mass @ (new_alpha - alpha)
            u, v, alpha = new_u, 2 * (new_u - u) / tau - v, new_alpha
        gradient = self.kappa / self.p * np.linalg.norm(self.slope(alpha), axis=1) ** self.p
        row = {
            "kinetic": self.density / 2 * np.sum(v * (self.mass @ v)),
            "elastic": self.area @ (self.gamma(alpha) * self.psi(u)),
            "fracture": self.threshold * np.sum(self.mass @ (1 - alpha)) + self.area @ gradient,
            "viscous_dissipation": viscous,
            "damage_dissipation": damage,
        }
        lost = work - sum(row.values())
        return row | {
            "external_work": work,
            "numerical_dissipation": lost,
            "alpha_min": alpha.min(),
        }
